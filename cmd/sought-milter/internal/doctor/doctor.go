// Package doctor finds what usually goes wrong between the daemon and the MTA,
// and names the cure.
//
// It only reads. It never opens the store, since that could create one or keep
// a starting daemon waiting, and it learns what Postfix would do from postconf
// and postmap rather than by sending mail. So it judges the MTA's files, which
// the running MTA may not have reloaded yet.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
)

// A Level says how much a finding matters.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Warning Level = "warning" // it works, but less well or less safely than it could
	Fault   Level = "fault"   // mail is not being judged or learned, or can be lost
)

// A Finding is the result of one check, and a line of `doctor --json`.
type Finding struct {
	Level Level  `json:"level"`
	Code  string `json:"code"`
	Text  string `json:"text"`
	Cure  string `json:"cure,omitempty"`
}

// BadSettings is the diagnosis when the settings cannot be read: a fault for each
// line of the error. Every other check depends on them.
func BadSettings(err error) (findings []Finding) {
	for mistake := range strings.SplitSeq(err.Error(), "\n") {
		findings = append(findings, Finding{Fault, "bad-settings", mistake,
			"mend it; a running daemon keeps its old settings, but would not start again"})
	}
	return findings
}

// A Site is the installation to examine.
type Site struct {
	Config     *config.Config // with the state folder filled in
	ConfigFile string         // empty for the defaults

	// At most one of these names the MTA. With neither, it is looked for.
	PostfixDir   string
	SendmailFile string
}

// An exam is one run of the checks.
type exam struct {
	Site
	listen   string   // the running daemon's, or else that of the settings
	traps    []string // likewise
	web      string   // the running daemon's
	findings []Finding
}

func (e *exam) add(level Level, code, text, cure string) {
	if f := (Finding{level, code, text, cure}); !slices.Contains(e.findings, f) {
		e.findings = append(e.findings, f)
	}
}

func (e *exam) ok(code, format string, args ...any) {
	e.add(OK, code, fmt.Sprintf(format, args...), "")
}

func (s Site) begin() (*exam, error) {
	traps, err := s.Config.TrapList()
	return &exam{Site: s, listen: s.Config.Milter.Listen, traps: traps}, err
}

// Check examines the whole site.
func (s Site) Check(ctx context.Context) ([]Finding, error) {
	e, err := s.begin()
	if err != nil {
		return nil, err
	}
	written := e.traps
	if e.checkState() {
		e.checkDaemon(ctx)
	}
	if !s.Config.Senders.VerifyDKIM && len(s.Config.Traps.TrustedAuthHosts) == 0 {
		e.add(Warning, "no-authentication",
			"senders are not authenticated, so mail from those whom your users know gets no protection, "+
				"and a gateway's new banner cannot disarm itself",
			"set senders.verify_dkim = true, as sought-milter setup does, or name your verifier in traps.trusted_auth_hosts")
	}
	sendmailFile := cmp.Or(s.SendmailFile, SendmailConfig)
	if s.usesPostfix() {
		if p := e.readPostfix(ctx); p != nil {
			e.checkPostfix(ctx, p)
			e.checkForgedResults(ctx, p)
			e.checkTraps(ctx, p, e.traps)
			e.checkDiscards(ctx, p, written)
		}
	} else if _, err := os.Stat(sendmailFile); err == nil || s.SendmailFile != "" {
		e.checkSendmail(sendmailFile)
	} else {
		e.add(Warning, "no-mta", "neither Postfix nor Sendmail is set up on this machine, so the MTA's side is not checked",
			"if it is here, name it with --postfix-config DIR or --sendmail-config FILE")
	}
	return e.findings, ctx.Err()
}

func (s Site) usesPostfix() bool {
	return s.PostfixDir != "" || s.SendmailFile == "" && postfix.Installed()
}
