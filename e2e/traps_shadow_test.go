//go:build e2e

package e2e

import (
	"os/exec"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestPostfixIsAskedBeforeATrapIsAdded(t *testing.T) {
	t.Parallel()
	p, dir := h.NewPostfix(t), h.TempDir(t)
	d := h.StartDaemon(t, h.DaemonOptions{})
	h.Run(t, exec.Command("postalias", "hash:"+h.WriteFile(t, dir+"/aliases", "staff: root\n")))
	virtual := "hash:" + h.WriteFile(t, dir+"/virtual", "sales@example.org "+h.Alice+"\n@all.example "+h.Bob+"\n")
	h.Run(t, exec.Command("postmap", virtual))
	p.StartUnconnected("", strings.Join([]string{
		"mydestination = local.example",
		"alias_maps = hash:" + dir + "/aliases",
		"virtual_alias_domains = all.example, retired.example",
		"virtual_alias_maps = " + virtual,
		"relay_domains = relay.example",
		"relay_recipient_maps = regexp:" + h.WriteFile(t, dir+"/relayed", "/^zoe@/ OK\n"),
	}, "\n"))
	runSetup(t, d, p, 0, "", "--yes")

	for entries, want := range map[string]string{
		h.Alice:                              "virtual_mailbox_maps",
		"Sales@example.org":                  "virtual_alias_maps",
		"root@local.example":                 "local_recipient_maps",
		"@local.example !root@local.example": "daemon@local.example",
		"/^r.*@local\\.example$/":            "root@local.example",
		"@example.org !" + h.Alice:           h.Bob,
		"/^b/":                               h.Bob,
		"ghost@all.example":                  "any name",
		"zoe@relay.example":                  "relay_recipient_maps",
		"@relay.example":                     "cannot be listed",
		"friend@elsewhere.example":           "another server",
	} {
		out := h.Try(t, d.Command(append([]string{"traps", "add"}, strings.Fields(entries)...)...))
		if out.Status != 1 || !strings.Contains(out.Stderr, want) || !strings.Contains(out.Stderr, "--force") {
			t.Errorf("%s: want a refusal with %q, got %+v", entries, want, out)
		}
	}
	if listed := d.Run("traps", "list"); listed != "" {
		t.Fatalf("the list has changed: %s", listed)
	}
	p.Send(h.Source(1), newHam(0), h.Alice)
	p.Receive(h.Alice)

	d.Run("traps", "add", ghost, "@retired.example", `/^promo\d+@example\.org$/`, "ghost@relay.example")
	const unrelated = "warning too-little-ham"
	wantTroubles(t, diagnose(t, d, p), unrelated, "warning silent-traps")

	postconf(t, p, "-e", "virtual_mailbox_maps = inline:{ "+ghost+"=ghost/, promo1@example.org=promo/ }")
	findings := diagnose(t, d, p)
	wantTroubles(t, findings, unrelated, "warning silent-traps", "fault trap-shadows", "fault trap-shadows")
	d.Run("traps", "remove", ghost)
	d.Run("traps", "add", "!promo1@example.org")
	wantTroubles(t, diagnose(t, d, p), unrelated, "warning silent-traps")
}
