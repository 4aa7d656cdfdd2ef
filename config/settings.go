package config

import (
	"math"
	"time"
)

// maxSamples keeps the index of either label within what one host can hold.
const maxSamples = 1_000_000

// A setting ties a key of the file to a field of one Config.
type setting struct {
	key string // "section.name"
	value
}

// settings lists every key in the order of the sample file. Loading, validating
// and writing all work from it.
func (c *Config) settings() []setting {
	const many = math.MaxInt32
	return []setting{
		{"state", text(&c.State)},

		{"milter.listen", text(&c.Milter.Listen, checkMilterListen)},
		{"milter.socket_mode", mode(&c.Milter.SocketMode)},
		{"milter.socket_group", text(&c.Milter.SocketGroup)},

		{"traps.addresses", texts(&c.Traps.Addresses, checkAddress)},
		{"traps.file", text(&c.Traps.File)},
		{"traps.map", text(&c.Traps.Map)},
		{"traps.discard", boolean(&c.Traps.Discard)},
		{"traps.source_daily", integer(&c.Traps.SourceDaily, 1, many)},
		{"traps.trusted_relays", networks(&c.Traps.TrustedRelays)},
		{"traps.trusted_auth_hosts", texts(&c.Traps.TrustedAuthHosts, checkHost)},

		{"senders.verify_dkim", boolean(&c.Senders.VerifyDKIM)},
		{"senders.resolver", text(&c.Senders.Resolver, checkResolver)},
		{"senders.timeout", duration(&c.Senders.Timeout, time.Millisecond)},
		{"senders.trusted_methods", texts(&c.Senders.TrustedMethods, oneOf("dkim", "spf", "dmarc"))},
		{"senders.free_providers", texts(&c.Senders.FreeProviders, checkDomain)},

		{"reports.spam", texts(&c.Reports.Spam, checkAddress)},
		{"reports.ham", texts(&c.Reports.Ham, checkAddress, c.checkNotSpamReport)},
		{"reports.networks", networks(&c.Reports.Networks)},
		{"reports.socket", text(&c.Reports.Socket)},
		{"reports.socket_group", text(&c.Reports.SocketGroup)},
		{"reports.learn_outbound", boolean(&c.Reports.LearnOutbound)},

		{"follow.sources", texts(&c.Follow.Sources, checkSource)},
		{"follow.exclude", texts(&c.Follow.Exclude, checkAccount)},
		{"follow.every", duration(&c.Follow.Every, time.Millisecond)},
		{"follow.password_file", text(&c.Follow.PasswordFile)},
		{"follow.users_file", text(&c.Follow.UsersFile)},
		{"follow.ca_file", text(&c.Follow.CAFile)},

		{"samples.max_spam", integer(&c.Samples.MaxSpam, 1, maxSamples)},
		{"samples.max_spam_age", duration(&c.Samples.MaxSpamAge, time.Second)},
		{"samples.max_ham", integer(&c.Samples.MaxHam, 1, maxSamples)},
		{"samples.max_ham_age", duration(&c.Samples.MaxHamAge, time.Second)},
		{"samples.max_held", integer(&c.Samples.MaxHeld, 1, maxSamples)},

		{"mining.every", duration(&c.Mining.Every, time.Millisecond)},
		{"mining.min_length", integer(&c.Mining.MinLength, 1, many)},
		{"mining.min_hit_rate", number(&c.Mining.MinHitRate, between(0.0, 100))},
		{"mining.stock_phrases", texts(&c.Mining.StockPhrases, checkNotBlank)},

		{"verdict.spam", number(&c.Verdict.Spam, checkScore)},
		{"verdict.suspect", number(&c.Verdict.Suspect, checkScore, c.checkSuspect)},
		{"verdict.min_ham", integer(&c.Verdict.MinHam, 0, maxSamples)},
		{"verdict.vetting", boolean(&c.Verdict.Vetting)},
		{"verdict.action", text(&c.Verdict.Action, oneOf("tag", "quarantine", "reject"))},
		{"verdict.hold_stolen", boolean(&c.Verdict.HoldStolen)},
		{"verdict.history", integer(&c.Verdict.History, 0, many)},

		{"domains.tag", texts(&c.Domains.Tag, checkDomain)},
		{"domains.quarantine", texts(&c.Domains.Quarantine, checkDomain, c.checkOneAction)},
		{"domains.reject", texts(&c.Domains.Reject, checkDomain, c.checkOneAction)},

		{"exempt.networks", networks(&c.Exempt.Networks)},
		{"exempt.senders", texts(&c.Exempt.Senders, checkAddress)},
		{"exempt.recipients", texts(&c.Exempt.Recipients, checkAddress)},

		{"limits.message_size", size(&c.Limits.MessageSize, 1<<10, 1<<30)},
		{"limits.mime_depth", integer(&c.Limits.MIMEDepth, 1, many)},
		{"limits.mime_parts", integer(&c.Limits.MIMEParts, 1, many)},
		{"limits.html_depth", integer(&c.Limits.HTMLDepth, 1, many)},
		{"limits.connections", integer(&c.Limits.Connections, 1, many)},
		{"limits.idle_timeout", duration(&c.Limits.IdleTimeout, time.Millisecond)},
		{"limits.message_timeout", duration(&c.Limits.MessageTimeout, time.Millisecond)},
		{"limits.learning_queue", integer(&c.Limits.LearningQueue, 1, maxSamples)},
		{"limits.store_size", size(&c.Limits.StoreSize, 1<<20, 1<<40)},

		{"web.listen", text(&c.Web.Listen, checkWebListen)},
		{"web.hosts", texts(&c.Web.Hosts, checkHost)},

		{"cluster.url", secretURL(&c.Cluster.URL, checkClusterURL)},
		{"cluster.key_file", text(&c.Cluster.KeyFile)},
		{"cluster.name", text(&c.Cluster.Name)},

		{"log.level", text(&c.Log.Level, oneOf("debug", "info", "warn", "error"))},
		{"log.format", text(&c.Log.Format, oneOf("text", "json"))},
	}
}
