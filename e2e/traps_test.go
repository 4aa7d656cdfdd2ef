//go:build e2e

package e2e

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
)

const ghost = "ghost@" + h.Domain

// knock tries addresses that do not exist, as the i-th of many spammers.
func knock(c *h.SMTP, i int, recipients ...string) {
	c.Command(250, fmt.Sprintf("MAIL FROM:<a@spam%d.example>", i))
	for _, to := range recipients {
		c.Command(5, "RCPT TO:<"+to+">")
	}
	c.Quit()
}

func wantGhost(t *testing.T, d *h.Daemon, logs ...string) {
	t.Helper()
	const want = `{"address":"` + ghost + `","refusals":6,"networks":6,"days":`
	h.Eventually(t, "the one suggestion", func() bool {
		got := d.Run(append([]string{"traps", "suggest", "--json"}, logs...)...)
		return strings.HasPrefix(got, want) && strings.Count(got, "\n") == 1
	})
}

func TestPostfixTrapIsFoundAddedAndRemoved(t *testing.T) {
	t.Parallel()
	p := h.NewPostfix(t)
	table := h.WriteFile(t, p.ConfigDir+"/traps.regexp", "")
	d := h.StartDaemon(t, h.DaemonOptions{Config: "traps.map = '" + table + "'"})
	p.Start(d.Address, "virtual_alias_maps = regexp:"+table, "smtpd_relay_restrictions = reject_unauth_destination")

	p.Send(h.Source(0), newHam(0), h.Alice)
	p.Receive(h.Alice)
	for i := range 6 {
		knock(p.Dial(h.Source(i)), i, ghost, "alcie@"+h.Domain, "sales@"+h.Domain, "relayed@example.net")
	}
	wantGhost(t, d)
	d.Restart()
	wantGhost(t, d)
	wantGhost(t, h.NewDaemon(t, h.DaemonOptions{}), p.ConfigDir+"/../log")

	accepts := func(want bool) {
		t.Helper()
		p.Await("Postfix to follow the list", func() bool {
			c := p.Dial(h.Source(0))
			defer c.Quit()
			return c.Accepts(ghost) == want
		})
	}
	d.Run("traps", "add", ghost)
	accepts(true)
	id := p.Send(h.Source(0), h.Campaign(1).Message(0), "Ghost+x@"+h.Domain)
	d.AwaitLog(id, "trap=learned")
	p.AwaitLog(id, "status=sent (spamtrap)")

	d.Run("traps", "remove", ghost)
	accepts(false)

	d.Run("traps", "add", "@"+h.Domain, "!"+h.Alice, "!"+h.Bob)
	accepts(true)
	p.Send(h.Source(1), newHam(1), "alice+shop@"+h.Domain)
	p.Receive(h.Alice)
	wantSamples(t, d, 1, 0)
}

func TestSendmailRefusalsSuggestATrap(t *testing.T) {
	t.Parallel()
	var clients []string
	for i := range 6 {
		clients = append(clients, h.Source(i))
	}
	network := h.NewNetwork(t, clients...)
	d := h.StartDaemon(t, h.DaemonOptions{Config: "milter.listen = '" + h.SendmailMilter + "'", Network: network})
	s := h.StartSendmail(t, network)
	s.Dial(clients[0]).Send(newHam(0), h.Alice)
	for i, client := range clients {
		knock(s.Dial(client), i, ghost, "alcie@"+h.Domain)
	}
	wantGhost(t, d)
}

// Postfix discards what its map matches, so the map must never match more than
// the daemon does.
func TestPostfixMapAgreesWithTheDaemon(t *testing.T) {
	t.Parallel()
	dir := h.TempDir(t)
	h.WriteFile(t, dir+"/main.cf", "")
	var keys []string
	for local := range strings.FieldsSeq("a A.b axb a+x a+y a/b a{1}$ promo promo12 promo1234 promod xpromo1 staff-1 staff-1+x bob Bob+x a-_ a^ a%b") {
		for domain := range strings.FieldsSeq("example.org examplexorg sub.example.org example.org.test") {
			keys = append(keys, local+"@"+domain, domain)
		}
	}
	for entries, matches := range map[string]int{
		`a.b@example.org a/b@example.org a{1}$@example.org a+x@example.org`: 4,
		`@example.org !bob@example.org !a+y@example.org`:                    15,
		`@example.org !/^staff-\d@/ !/^[^0-9]+@/`:                           4,
		`/^promo\d{1,3}?@example\.org$/ /promo/`:                            1,
		`/(?i)^(?:BOB|a[-_^]+|promo|promod)@example\.org$/`:                 5,
		`/^[^a-o]\w+.@sub\.example\.org$/`:                                  5,
	} {
		set, err := address.Parse(strings.Fields(entries))
		h.Must(t, err)
		table, _ := traplist.Map(strings.Fields(entries))
		cmd := exec.Command("postmap", "-c", dir, "-q", "-", "regexp:"+h.WriteFile(t, dir+"/map", string(table)))
		cmd.Stdin = strings.NewReader(strings.Join(keys, "\n") + "\n")
		found, err := cmd.CombinedOutput()
		if err != nil || strings.Count(string(found), "\n") != matches {
			t.Errorf("%s: want %d matches of\n%s%s%v", entries, matches, table, found, err)
		}
		for line := range strings.Lines(string(found)) {
			if key, _, _ := strings.Cut(line, "\t"); !set.Contains(key) {
				t.Errorf("%s: Postfix discards the mail of %s", entries, key)
			}
		}
	}
}
