// Package config holds sought-milter's settings: their defaults, their TOML
// form and their validation.
//
// Every key has a default, so no file is needed. A key that is unknown or has a
// bad value is an error, because a mistyped setting that is silently ignored
// shows only as misjudged mail. The sample file beside this package,
// sought-milter.toml, says what each key is for.
package config

import "time"

// Config is every setting. Fields are named after the keys of the file.
type Config struct {
	// State is the state folder. Empty means the user's own, or systemd's.
	State string

	Milter  Milter
	Traps   Traps
	Senders Senders
	Reports Reports
	Follow  Follow
	Samples Samples
	Mining  Mining
	Verdict Verdict
	Domains Domains
	Exempt  Exempt
	Limits  Limits
	Web     Web
	Cluster Cluster
	Log     Log
}

// Milter says where the MTA connects.
type Milter struct {
	Listen      string // inet:HOST:PORT, inet:PORT@HOST or unix:PATH
	SocketMode  Mode
	SocketGroup string
}

// Traps says which mail is learned as spam. [Config.TrapList] gives the traps
// of Addresses and File together.
type Traps struct {
	Addresses        []string
	File             string
	Map              string // the file of a Postfix table that the traps command keeps in step
	Discard          bool
	SourceDaily      int // samples per source per day
	TrustedRelays    []Network
	TrustedAuthHosts []string // authserv-ids (RFC 8601)
}

// Senders says how the sender of live mail is authenticated, and who counts as
// one sender.
type Senders struct {
	VerifyDKIM     bool
	Resolver       string   // ADDRESS or ADDRESS:PORT; empty for the system's
	Timeout        Duration // for verifying one message
	TrustedMethods []string // of Traps.TrustedAuthHosts: "dkim", "spf" or "dmarc"
	FreeProviders  []string // domains, besides the built-in ones
}

// Reports says how users correct verdicts.
type Reports struct {
	Spam, Ham     []string // addresses
	Networks      []Network
	Socket        string
	SocketGroup   string
	LearnOutbound bool
}

// Follow says whose mailboxes are learned from.
type Follow struct {
	Sources      []string // Maildirs, globs of them, or IMAP URLs
	Exclude      []string // users, user@domain or @domain whose mailboxes are left out
	Every        Duration // the rest between two passes
	PasswordFile string
	UsersFile    string // the users for whom the URL's user, a master user, logs in
	CAFile       string // certificates to trust in place of the system's
}

// Samples bounds what is kept, by count and by age.
type Samples struct {
	MaxSpam    int
	MaxSpamAge Duration
	MaxHam     int
	MaxHamAge  Duration
	MaxHeld    int
}

// Mining says when rules are mined and which phrases qualify.
type Mining struct {
	Every        Duration
	MinLength    int
	MinHitRate   float64 // percent of the spam samples
	StockPhrases []string
}

// Verdict turns scores into verdicts, and verdicts into actions.
type Verdict struct {
	Spam, Suspect float64 // the lowest score of each verdict
	MinHam        int
	Vetting       bool
	Action        string // "tag", "quarantine" or "reject"

	HoldStolen bool // quarantine the spam of a login that keeps sending it
	History    int
}

// Exempt names mail that is never treated as spam.
type Exempt struct {
	Networks            []Network
	Senders, Recipients []string
}

// Limits bounds the work and memory that mail can cost.
type Limits struct {
	MessageSize    Size
	MIMEDepth      int
	MIMEParts      int
	HTMLDepth      int
	Connections    int
	IdleTimeout    Duration
	MessageTimeout Duration
	LearningQueue  int
	StoreSize      Size
}

// Web says where the admin page is served.
type Web struct {
	Listen string   // HOST:PORT, or empty for no page
	Hosts  []string // further Host names to accept
}

// Cluster says how hosts share what they learn.
type Cluster struct {
	URL     string // empty for one host alone
	KeyFile string
	Name    string
}

// Log says what is logged and how.
type Log struct {
	Level  string // "debug", "info", "warn" or "error"
	Format string // "text" or "json"
}

// Default returns the settings that apply without a file.
func Default() *Config {
	return &Config{
		Milter:  Milter{Listen: "inet:127.0.0.1:8894", SocketMode: 0o660},
		Traps:   Traps{SourceDaily: 200},
		Senders: Senders{Timeout: Duration(3 * time.Second), TrustedMethods: []string{"dkim"}},
		Follow:  Follow{Every: Duration(time.Minute)},
		Samples: Samples{
			MaxSpam: 20_000, MaxSpamAge: Duration(180 * day),
			MaxHam: 100_000, MaxHamAge: Duration(365 * day),
			MaxHeld: 1000,
		},
		Mining:  Mining{Every: Duration(5 * time.Minute), MinLength: 30},
		Verdict: Verdict{Spam: 5, Suspect: 3, MinHam: 200, Action: "tag", History: 10_000},
		Limits: Limits{
			MessageSize:    10 << 20,
			MIMEDepth:      32,
			MIMEParts:      1000,
			HTMLDepth:      512,
			Connections:    2000,
			IdleTimeout:    Duration(2 * time.Hour),
			MessageTimeout: Duration(20 * time.Second),
			LearningQueue:  256,
			StoreSize:      2 << 30,
		},
		Log: Log{Level: "info", Format: "text"},
	}
}

// Domains are the recipient domains, with their subdomains, that get another action than Verdict.Action.
type Domains struct{ Tag, Quarantine, Reject []string }
