//go:build e2e

// These tests need Postfix's postconf and postmap, but start no server.

package doctor

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
)

const mainCF = `compatibility_level = 3.6
myhostname = mx.example.org
mydestination =
alias_maps =
recipient_delimiter = +
virtual_mailbox_domains = example.org
virtual_mailbox_maps = inline:{ann@example.org=ann/}
smtpd_milters = inet:127.0.0.1:8894
milter_default_action = accept
`

// readPostfix reads a Postfix with one mailbox, and these lines added to its main.cf.
func readPostfix(t *testing.T, lines string) *postfix.Config {
	t.Helper()
	dir, settled := t.TempDir(), time.Now().Add(-time.Minute) // Postfix's commands wait for a new file to age
	for name, content := range map[string]string{"main.cf": mainCF + lines + "\n", "master.cf": "smtp inet n - n - - smtpd\n"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
		must(t, os.Chtimes(filepath.Join(dir, name), settled, settled))
	}
	p, err := postfix.Read(t.Context(), dir)
	must(t, err)
	return p
}

func TestPostfixMustCallTheMilterAndDeliverWithoutIt(t *testing.T) {
	for lines, want := range map[string][]string{
		"":                               nil,
		"smtpd_milters =":                {"fault milter-missing"},
		"milter_default_action = reject": {"fault default-action"},
	} {
		e := &exam{Site: newSite(t), listen: "inet:127.0.0.1:8894"}
		e.checkPostfix(t.Context(), readPostfix(t, lines))
		wantTroubles(t, e.findings, want...)
	}
}

func TestPostfixMustAcceptATrap(t *testing.T) {
	const aliased = "virtual_alias_maps = inline:{old@example.org=" + traplist.Sink + "}\n"
	const access = "smtpd_recipient_restrictions = check_recipient_access inline:"
	rejected := []string{"fault trap-rejected"}
	for name, c := range map[string]struct {
		trap, lines string
		want        []string
	}{
		"aliased":             {"old@example.org", aliased, nil},
		"with an extension":   {"old+x@example.org", aliased, nil},
		"unknown":             {"old@example.org", "", rejected},
		"nobody is unknown":   {"old@example.org", "smtpd_reject_unlisted_recipient = no", nil},
		"in a foreign domain": {"old@example.net", "", rejected},
		"with no catch-all":   {"@example.org", aliased, rejected},
		"discarded early":     {"old@example.org", aliased + access + "{old@=DISCARD}", rejected},
		"permitted":           {"old@example.org", aliased + access + "{old@example.org=OK, example.org=REJECT}", nil},
		"a table is missing":  {"old@example.org", "virtual_alias_maps = hash:/nonexistent/virtual", []string{"warning traps-unchecked"}},
	} {
		t.Run(name, func(t *testing.T) {
			e := &exam{Site: newSite(t)}
			e.checkTraps(t.Context(), readPostfix(t, c.lines), []string{c.trap})
			wantTroubles(t, e.findings, c.want...)
		})
	}
}

func TestATrapShadowsWhatPostfixWouldDeliver(t *testing.T) {
	p := readPostfix(t, "virtual_alias_maps = inline:{sales@example.org=ann@example.org}")
	for name, c := range map[string]struct{ traps, want []string }{
		"a dead address":   {[]string{"old@example.org"}, nil},
		"a mailbox":        {[]string{"ann@example.org"}, []string{"ann@example.org"}},
		"an alias":         {[]string{"sales@example.org"}, []string{"sales@example.org"}},
		"a regexp":         {[]string{`/^s.*@example\.org$/`}, []string{"sales@example.org"}},
		"a domain":         {[]string{"@example.org"}, []string{"ann@example.org", "sales@example.org"}},
		"all are excepted": {[]string{"@example.org", "!ann@example.org", "!sales@example.org"}, nil},
	} {
		shadows, err := Shadows(t.Context(), p, "", nil, c.traps)
		must(t, err)
		var got []string
		for _, shadow := range shadows {
			got = append(got, shadow.Address)
		}
		if slices.Sort(got); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %q", name, shadows, c.want)
		}
	}
}

func TestAnExceptedAliasMustNotLeadToATrap(t *testing.T) {
	p := readPostfix(t, "virtual_alias_maps = inline:{sales@example.org=old@example.org, old@example.org="+traplist.Sink+"}")
	e := &exam{Site: newSite(t)}
	e.checkExceptions(t.Context(), p, []string{"!sales@example.org", "!ann@example.org"})
	wantTroubles(t, e.findings, "fault exception-discarded")
}

func TestResultsInATrustedNameMustBeRemoved(t *testing.T) {
	checks := writeFile(t, "checks", "/^Authentication-Results:.*mx\\.example\\.org/ IGNORE\n")
	for lines, want := range map[string][]string{"": {"warning forged-results"}, "header_checks = regexp:" + checks: nil} {
		e := &exam{Site: newSite(t)}
		e.Config.Traps.TrustedAuthHosts = []string{"mx.example.org"}
		e.checkForgedResults(t.Context(), readPostfix(t, lines))
		wantTroubles(t, e.findings, want...)
	}
}
