//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// A finding is a line of `doctor --json`.
type finding struct{ Level, Code, Text, Cure string }

// diagnose runs doctor as root.
func diagnose(t *testing.T, d *h.Daemon, p *h.Postfix, args ...string) []finding {
	t.Helper()
	args = append([]string{"doctor", "--json", "--config", d.ConfigFile, "--state", d.State, "--postfix-config", p.ConfigDir}, args...)
	return findingsOf(t, h.Try(t, exec.Command(h.Binary(), args...)))
}

// findingsOf reads doctor's output, and checks what holds for any outcome.
func findingsOf(t *testing.T, out h.Output) (findings []finding) {
	t.Helper()
	status := 0
	for line := range strings.Lines(out.Stdout) {
		var f finding
		h.Must(t, json.Unmarshal([]byte(line), &f))
		if findings = append(findings, f); f.Level == "fault" {
			status = 1
		}
		if (f.Cure == "") != (f.Level == "ok") {
			t.Errorf("want a cure for trouble, and only for trouble: %+v", f)
		}
	}
	if out.Status != status || len(findings) == 0 {
		t.Fatalf("want findings and status %d, got %+v", status, out)
	}
	return findings
}

// wantTroubles checks the level and code of each finding that is not ok, and
// returns the cure of the last.
func wantTroubles(t *testing.T, findings []finding, want ...string) (cure string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		if f.Level != "ok" && f.Code != "disk-low" && f.Code != "no-authentication" { // the machine's own disk, and a test of its own
			got, cure = append(got, f.Level+" "+f.Code), f.Cure
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q, from %+v", got, want, findings)
	}
	return cure
}

// settle back-dates Postfix's files, or its commands would wait for them to age.
func settle(t *testing.T, p *h.Postfix) {
	old := time.Now().Add(-time.Minute)
	h.Must(t, os.Chtimes(p.ConfigDir+"/main.cf", old, old))
	h.Must(t, os.Chtimes(p.ConfigDir+"/master.cf", old, old))
}

// seasonedDaemon has nothing to warn of.
func seasonedDaemon(t *testing.T, options h.DaemonOptions) *h.Daemon {
	d := trainedDaemon(t, options)
	d.Send(h.Source(0), h.Campaign(1).Message(0), h.Trap)
	d.Await("the sample", func() bool { return d.Status().Spam == 1 })
	return d
}

func TestDoctorFollowsANewSiteAndChangesNothing(t *testing.T) {
	t.Parallel()
	d := h.NewDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[milter]\nlisten = 'inet:" + h.FreeAddress(t) + "'\n"})
	p := h.StartPostfix(t, d.Address)
	files := func() string {
		return h.Run(t, exec.Command("find", d.State+"/..", p.ConfigDir, "-printf", "%p %m %s %T@\n"))
	}
	before := files()
	wantTroubles(t, diagnose(t, d, p), "fault daemon-not-running")
	wantTroubles(t, diagnose(t, d, p, "--state", d.State+"/none"), "fault daemon-not-running")
	wantTroubles(t, diagnose(t, d, p, h.Trap))
	if after := files(); after != before {
		t.Errorf("the files were:\n%s\nand are:\n%s", before, after)
	}

	d.Start()
	wantTroubles(t, diagnose(t, d, p), "warning too-little-ham", "warning silent-traps")
	if strings.Contains(p.Log(), "queue active") || strings.Contains(d.Log(), "msg=message") || strings.Contains(d.Log(), "level=WARN") {
		t.Error("doctor sent mail, or upset the daemon")
	}
	d.LearnHam()
	p.Send(h.Source(0), h.Campaign(1).Message(0), h.Trap)
	d.Await("the sample", func() bool { return d.Status().Spam == 1 })
	wantTroubles(t, diagnose(t, d, p))

	h.Must(t, os.Chmod(d.State, 0o755))
	h.Run(t, exec.Command("sh", "-c", wantTroubles(t, diagnose(t, d, p), "warning state-not-private")))
	wantTroubles(t, diagnose(t, d, p))
	stranger := h.Try(t, h.As(t, d.Command("doctor", "--postfix-config", p.ConfigDir), "nobody"))
	if stranger.Status != 1 || !strings.Contains(stranger.Stdout, "run doctor as root") || strings.Contains(stranger.Stdout, "not running") {
		t.Errorf("want a user who cannot see the daemon to be told so: %+v", stranger)
	}
}

func TestDoctorFindsBadMilterSettings(t *testing.T) {
	t.Parallel()
	address := "inet:" + h.FreeAddress(t)
	d := seasonedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[milter]\nlisten = '" + address + "'\n"})
	other := "inet:" + h.FreeAddress(t)
	for name, c := range map[string]struct {
		setting string
		want    []string
	}{
		"no milter":          {"smtpd_milters =", []string{"fault milter-missing"}},
		"another milter":     {"smtpd_milters = " + other, []string{"fault milter-missing"}},
		"among others":       {"ours = " + address + "\nsmtpd_milters = " + other + ",$ours", nil},
		"by name":            {"smtpd_milters = " + strings.Replace(address, "127.0.0.1", "localhost", 1), nil},
		"tempfail":           {"milter_default_action = tempfail", []string{"warning default-action"}},
		"reject":             {"milter_default_action = reject", []string{"fault default-action"}},
		"its own accept":     {"milter_default_action = reject\nsmtpd_milters = { " + address + ", default_action=accept }", nil},
		"only local submits": {"non_smtpd_milters = " + address + "\nsmtpd_milters =", []string{"fault milter-missing"}},
	} {
		t.Run(name, func(t *testing.T) {
			p := h.StartPostfix(t, address, c.setting)
			cure := wantTroubles(t, diagnose(t, d, p), c.want...)
			if cure == "" {
				return
			}
			edit, _, _ := strings.Cut(cure, " && ") // doctor reads the files, so the reload can wait
			h.Run(t, exec.Command("sh", "-c", edit))
			settle(t, p)
			wantTroubles(t, diagnose(t, d, p))
		})
	}
	t.Run("overridden in master.cf", func(t *testing.T) {
		p := h.StartPostfix(t, address)
		h.Run(t, exec.Command("postconf", "-c", p.ConfigDir, "-P", p.Address+"/inet/smtpd_milters="+other))
		settle(t, p)
		edit, _, _ := strings.Cut(wantTroubles(t, diagnose(t, d, p), "fault milter-missing"), " && ")
		h.Run(t, exec.Command("sh", "-c", edit))
		settle(t, p)
		wantTroubles(t, diagnose(t, d, p))
	})
}

// Each case is also put to Postfix itself, which must agree.
func TestDoctorKnowsWhetherPostfixCanReachTheSocket(t *testing.T) {
	t.Parallel()
	const setgid = fs.ModeSetgid
	for name, c := range map[string]struct {
		folder, named string // %s is the queue directory
		group         string
		mode          fs.FileMode
		want          []string
	}{
		"as documented":      {"%s/sm", "sm/milter.sock", "postfix", setgid | 0o750, nil},
		"from the chroot":    {"%s/sm", "/sm/milter.sock", "postfix", setgid | 0o750, nil},
		"by its full path":   {"%s/sm", "%s/sm/milter.sock", "postfix", setgid | 0o750, []string{"fault socket-chroot"}},
		"outside the chroot": {"%s-sm", "%s-sm/milter.sock", "postfix", setgid | 0o750, []string{"fault socket-chroot"}},
		"a closed folder":    {"%s/sm", "sm/milter.sock", "root", 0o750, []string{"fault socket-permissions"}},
		"the wrong group":    {"%s/sm", "sm/milter.sock", "root", 0o755, []string{"fault socket-permissions"}},
	} {
		t.Run(name, func(t *testing.T) {
			p := h.NewPostfix(t)
			folder := h.Mkdir(t, fmt.Sprintf(c.folder, p.Queue), h.ServiceUser, c.group, c.mode)
			d := seasonedDaemon(t, h.DaemonOptions{User: h.ServiceUser, Config: h.TrapConfig + "[milter]\nlisten = 'unix:" + folder + "/milter.sock'\n"})
			p.Start("unix:"+strings.ReplaceAll(c.named, "%s", p.Queue), "non_smtpd_milters =")
			wantTroubles(t, diagnose(t, d, p), c.want...)
			p.Send(h.Source(1), newHam(0), h.Alice)
			if judged := p.Receive(h.Alice).Verdict() != ""; judged != (c.want == nil) {
				t.Errorf("Postfix disagrees: judged is %v", judged)
			}
		})
	}
}

func TestDoctorAgreesWithPostfixOnWhichTrapsItAccepts(t *testing.T) {
	t.Parallel()
	d, dir := h.StartDaemon(t, h.DaemonOptions{Args: []string{"--trap", "/./"}}), h.TempDir(t)
	h.Run(t, exec.Command("postmap", "hash:"+h.WriteFile(t, dir+"/aliases", "olduser root\n")))
	p := h.StartPostfix(t, d.Address,
		"mynetworks =",
		"mydestination = local.example, "+h.WriteFile(t, dir+"/domains", "# more\nfile.example\n"),
		"alias_maps = hash:"+dir+"/aliases",
		"virtual_alias_domains = alias.example, all.example",
		"virtual_alias_maps = texthash:$config_directory/sought-traps, inline:{ known@alias.example=x@spamtrap.invalid, @all.example=x@spamtrap.invalid },"+
			" regexp:"+h.WriteFile(t, dir+"/patterns", "/^old[0-9]+@example.org$/ x@spamtrap.invalid\n"),
		"relay_domains = !closed.relay.example, relay.example",
		"relay_recipient_maps = inline:{ known@relay.example=x, @sub.relay.example=x, @closed.relay.example=x, gone@relay.example=x }",
		"transport_maps = inline:{ gone@relay.example=error:gone }",
		"smtpd_recipient_restrictions = check_recipient_access inline:{ barred@=REJECT, { later@all.example = 450 not now }, bare@all.example=450 }, "+
			"check_recipient_access inline:{ spared@all.example=OK }, check_recipient_access inline:{ spared@all.example=REJECT }",
	)
	for trap, want := range map[string]bool{
		h.Trap: true, "TRAP+tag@Example.org": true, h.Alice: true, "unknown@example.org": false, "old12@example.org": true,
		"root@local.example": true, "olduser@file.example": true, "postmaster@local.example": true, "unknown@local.example": false,
		"known@alias.example": true, "unknown@alias.example": false, "anyone@all.example": true,
		"known@relay.example": true, "unknown@relay.example": false, "x@sub.relay.example": true, "x@closed.relay.example": false,
		"gone@relay.example": false, "barred@all.example": false, "later@all.example": false, "bare@all.example": true, "spared@all.example": true,
		"trap@elsewhere.example": false,
	} {
		t.Run(trap, func(t *testing.T) {
			if h.DialSMTP(t, nil, p.Address).Accepts(trap) != want {
				t.Fatalf("want Postfix's answer to be %v", want)
			}
			if findings := diagnose(t, d, p, trap); want {
				wantTroubles(t, findings)
			} else {
				wantTroubles(t, findings, "fault trap-rejected")
			}
		})
	}
}

func TestDoctorChecksTheTrapsOfTheRunningDaemon(t *testing.T) {
	t.Parallel()
	listen := "[milter]\nlisten = 'inet:" + h.FreeAddress(t) + "'\n"
	d := seasonedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + listen, Args: []string{"--trap", h.Bob}})
	p := h.StartPostfix(t, d.Address, "smtpd_recipient_restrictions = check_recipient_access inline:{ "+h.Bob+"=DISCARD }")
	wantTroubles(t, diagnose(t, d, p), "fault trap-rejected")
	if f := diagnose(t, d, p, h.Alice); len(f) != 1 || f[0].Code != "not-a-trap" {
		t.Errorf("want %s to be no trap: %+v", h.Alice, f)
	}

	h.WriteFile(t, d.ConfigFile, "[traps]\naddresses = ['@"+h.Domain+"']\n"+listen)
	wantTroubles(t, diagnose(t, d, p, h.Alice), "warning not-reloaded")
	wantTroubles(t, diagnose(t, d, p), "warning not-reloaded", "fault trap-rejected")
	d.Signal(syscall.SIGHUP)
	d.AwaitLog("msg=reloaded")
	wantTroubles(t, diagnose(t, d, p, h.Alice))
	wantTroubles(t, diagnose(t, d, p), "fault trap-rejected", "fault trap-rejected") // and no catch-all
}

func TestDoctorFindsWantedMailThatPostfixDiscards(t *testing.T) {
	t.Parallel()
	const alias = "sales@" + h.Domain
	p := h.NewPostfix(t)
	table := h.WriteFile(t, p.ConfigDir+"/traps.regexp", "")
	d := seasonedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "map = '" + table + "'\n"})
	p.Start(d.Address, "virtual_alias_maps = inline:{ "+alias+"="+h.Alice+" }, regexp:"+table)
	d.Run("traps", "add", "--force", "@"+h.Domain, "!"+alias, "!"+h.Bob)
	p.Await("Postfix to follow the list", func() bool {
		c := p.Dial(h.Source(0))
		defer c.Quit()
		return c.Accepts(h.Trap)
	})
	p.AwaitLog(p.Send(h.Source(1), newHam(0), alias), "status=sent (spamtrap)")
	if cure := wantTroubles(t, diagnose(t, d, p), "fault exception-discarded", "fault trap-shadows"); !strings.Contains(cure, "'!"+h.Alice+"'") {
		t.Errorf("the cure is: %s", cure)
	}
	d.Run("traps", "add", "!"+h.Alice)
	wantTroubles(t, diagnose(t, d, p))

	h.WriteFile(t, d.State+"/traps.txt", "")
	wantTroubles(t, diagnose(t, d, p), "fault trap-map-stale")
	d.Run("traps", "sync")
	wantTroubles(t, diagnose(t, d, p))
}

func TestDoctorChecksTheAddressOfTheRunningDaemon(t *testing.T) {
	t.Parallel()
	d := seasonedDaemon(t, h.DaemonOptions{Config: h.TrapConfig}) // on the port that --listen names
	p := h.StartPostfix(t, d.Address)
	wantTroubles(t, diagnose(t, d, p))

	h.WriteFile(t, d.ConfigFile, h.TrapConfig+"[milter]\nlisten = 'inet:"+h.FreeAddress(t)+"'\n")
	wantTroubles(t, diagnose(t, d, p), "warning not-restarted")

	h.WriteFile(t, d.ConfigFile, h.TrapConfig+"[web]\nlisten = '"+h.FreeAddress(t)+"'\n")
	wantTroubles(t, diagnose(t, d, p), "warning not-restarted")
	d.Restart()
	wantTroubles(t, diagnose(t, d, p))
}

func TestDoctorWantsSendersAuthenticated(t *testing.T) {
	t.Parallel()
	p := h.StartPostfix(t, "")
	for config, want := range map[string]bool{"": true, "senders.verify_dkim = true": false, "traps.trusted_auth_hosts = ['mx.example.org']": false} {
		findings := diagnose(t, h.NewDaemon(t, h.DaemonOptions{Config: config}), p)
		if slices.ContainsFunc(findings, func(f finding) bool { return f.Code == "no-authentication" }) != want {
			t.Errorf("%q: %+v", config, findings)
		}
	}
}

func TestDoctorWantsForgedResultsRemoved(t *testing.T) {
	t.Parallel()
	const local, remote = "traps.trusted_auth_hosts = ['" + h.Hostname + "']\n", "traps.trusted_auth_hosts = ['gate.example.org']\n"
	const relay = "traps.trusted_relays = ['192.0.2.1']"
	checks := "header_checks = regexp:" + h.WriteFile(t, h.TempDir(t)+"/checks", `/^Authentication-Results:.*mx\.example\.org/ IGNORE`+"\n")
	for name, c := range map[string]struct {
		config, settings string
		warns            bool
	}{
		"no checks":          {local, "", true},
		"as documented":      {local, checks, false},
		"checks turned off":  {local, checks + "\nreceive_override_options = no_header_body_checks", true},
		"another name":       {remote, checks, true},
		"a gateway":          {remote + relay, "", false},
		"behind a backup MX": {local + relay, "", true},
	} {
		t.Run(name, func(t *testing.T) {
			findings := diagnose(t, h.NewDaemon(t, h.DaemonOptions{Config: c.config}), h.StartPostfix(t, "", c.settings))
			if slices.ContainsFunc(findings, func(f finding) bool { return f.Code == "forged-results" }) != c.warns {
				t.Errorf("want a warning: %v; got %+v", c.warns, findings)
			}
		})
	}
}

func TestDoctorReadsSendmailsFilters(t *testing.T) {
	t.Parallel()
	network := h.NewNetwork(t)
	d := seasonedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + "[milter]\nlisten = '" + h.SendmailMilter + "'\n", Network: network})
	cf := h.ReadFile(t, h.StartSendmail(t, network).ConfigFile)
	for name, c := range map[string]struct {
		old, edited string
		want        []string
	}{
		"as documented": {"", "", nil},
		"another port":  {"inet:8894@", "inet:8895@", []string{"fault milter-missing"}},
		"never called":  {"O InputMailFilters=sought-milter", "", []string{"fault milter-missing"}},
		"tempfail":      {"Xsought-milter,", "Xsought-milter, F=T,", []string{"warning default-action"}},
		"reject":        {"Xsought-milter,", "Xsought-milter, F=R,", []string{"fault default-action"}},
	} {
		t.Run(name, func(t *testing.T) {
			file := h.WriteFile(t, t.TempDir()+"/sendmail.cf", strings.Replace(cf, c.old, c.edited, 1))
			// The network is the daemon's, since doctor greets its port.
			out := network.Try(t, d.Command("doctor", "--json", "--sendmail-config", file))
			wantTroubles(t, findingsOf(t, out), c.want...)
		})
	}
}
