package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestScriptsCanRelyOnTheJSONFields(t *testing.T) {
	eitherWay(t, func(sh *shell) {
		sh.prints("status", "spam=0 ham=0 rules=0")
		sh.prints("scan next.eml", "path=next.eml verdict=clean score=0 matches=[]")
		sh.prints("learn --ham ham", "learned=20 duplicate=0 skipped=0")
		sh.prints("learn --spam spam spam/0", "learned=6 duplicate=1 skipped=0")
		rules := sh.prints("mine", "rules").text("rules")
		sh.prints("status", "spam=6 ham=20 rules="+rules)
		id := sh.prints("rules", "id text samples=6 hits=0").text("id")

		var matches []object
		if err := json.Unmarshal(sh.prints("scan next.eml", "verdict=spam score")["matches"], &matches); err != nil {
			sh.Fatal(err)
		}
		sh.fields(matches[0], "kind=rule text id="+id)
		if got := len(sh.objects(sh.ok("scan --json ham spam"))); got != 26 {
			sh.Errorf("%d lines for 26 messages", got)
		}

		sh.stdin = "Subject: Hi\nContent-Type: text/html\n\n<a href='http://a.example/x'>Seen</a><p hidden>unseen</p>"
		sh.prints("render -", `path=- subject=Hi text=Seen hidden=unseen links=["a.example"]`)
		sh.prints("render ham/00", "hidden= links=[]")
	})
}

func TestAFalsePositiveIsExplainedAndCorrected(t *testing.T) {
	eitherWay(t, func(sh *shell) {
		id := sh.train()
		sh.has(sh.ok("scan next.eml"), "next.eml: spam, score=", id+" samples=6")
		sh.has(sh.ok("explain next.eml"), "storage quota", "6 samples and 6 sources", "Strongest tokens", "learn --ham next.eml", "rules ban "+id)
		sh.has(sh.ok("explain "+id), id+": live", "storage quota")

		sh.has(sh.ok("learn --ham next.eml"), "disarmed "+id, "1 learned as ham")
		sh.prints("scan next.eml", "verdict=clean")
		sh.has(sh.ok("learn --forget next.eml"), "1 forgotten")
		sh.prints("scan next.eml", "verdict=spam")

		sh.ok("rules ban " + id)
		sh.prints("rules --banned", "state=banned id="+id)
		sh.prints("scan next.eml", "verdict=clean")
		sh.ok("rules unban " + id)
		sh.prints("rules show "+id, "state=live samples=6")

		sample := sh.prints("samples list --spam --limit 1", "label=spam origin=import").text("id")
		sh.has(sh.ok("samples show "+sample[:6]), "storage quota")
		sh.ok("samples forget " + sample)
		sh.prints("rules", "samples=5")

		sh.ok("learn --forget spam")
		sh.prints("status", "spam=0 rules=0")
	})
}

func TestScanSaysWhenItHasNoStoreToJudgeBy(t *testing.T) {
	sh := newShell(t)
	sh.has(sh.exits(0, "scan --state mistyped next.eml").stderr, "mistyped had no store")
}

func TestABounceIsLearnedAsSpamOnlyByForce(t *testing.T) {
	sh := newShell(t)
	sh.stdin = "From: MAILER-DAEMON@far.example\nSubject: failure notice\n\nNo such user.\n"
	sh.has(sh.exits(0, "learn --spam -").stderr, "skipped -: bounce (--force")
	sh.has(sh.ok("status"), "0 spam", "1 bounce", "0 of 20 verified ham")
	sh.prints("learn --spam --force -", "learned=1")
}

func TestAJunkFolderAmongTheHamIsLeftOut(t *testing.T) {
	sh := newShell(t)
	for _, path := range []string{"Maildir/cur/1", "Maildir/.Junk/cur/2", "Maildir/.Junk/cur/3", "Maildir/.Spamalot/cur/4"} {
		sh.write(path, "Subject: "+path+"\n\nText.\n")
	}
	for line, want := range map[string]int{"--ham Maildir": 1, "--ham ./Maildir/.Junk/cur/2": 0, "--ham Maildir/.Junk/": 0, "--spam Maildir": 0} {
		if got := sh.exits(0, "learn "+line).stderr; strings.Count(got, "left out Maildir/.Junk") != want || strings.Count(got, "\n") != want {
			t.Errorf("learn %s: want %d warnings, got %q", line, want, got)
		}
	}
}

func TestOneUnreadableFileIsNamedAndTheRestIsDone(t *testing.T) {
	sh := newShell(t)
	sh.write("spam/2.png", "\x89PNG\r\n\x1a\n\x00\x00")
	for line, done := range map[string]string{
		"learn --spam missing spam":                         "6 learned as spam, 0 duplicate, 2 skipped",
		"scan missing spam":                                 "spam/5: ",
		"render missing spam":                               "==> spam/5 <==",
		"seek --spam spam --spam missing --ham ham":         "storage quota",
		"replay --spam spam --ham ham --ham missing --json": `"caught":`,
	} {
		got := sh.exits(1, line)
		sh.has(got.stdout, done)
		sh.has(got.stderr, "missing", "spam/2.png", "2 files could not be read")
	}
}

func TestALimitIsNamed(t *testing.T) {
	sh := newShell(t)
	sh.write("settings.toml", `limits.message_size = "1KiB"`)
	sh.stdin = "Subject: Long\n\n" + strings.Repeat("and so on\n", 200)
	for line, status := range map[string]int{"learn --spam -": 1, "learn --ham -": 0, "scan -": 0, "render -": 0} {
		sh.has(sh.exits(status, line).stderr, "limits.message_size")
	}
}

func TestBadUsageExitsWithTwoAndFailureWithOne(t *testing.T) {
	sh := newShell(t)
	sh.write("typo.toml", "\n[traps]\nadresses = []\n")
	for _, tc := range []struct {
		status     int
		line, says string
	}{
		{2, "lern", "learn"},
		{2, "status --verbose", "--verbose"},
		{2, "samples", "needs a subcommand"},
		{2, "scan", "at least 1 arg"},
		{2, "learn ham", "exactly one of"},
		{2, "learn --spam --ham ham", "exactly one of"},
		{2, "seek --spam spam", "--ham PATH"},
		{2, "seek --spam spam --ham ham --grep (", "--grep"},
		{2, "replay index --spam spam", "either INDEX"},
		{2, "replay index --ham-share 10", "from 0 to 1"},
		{2, "replay index --mine-every 12", "such as 12h"},
		{2, "serve --listen 8894", "inet:HOST:PORT"},
		{2, "serve --listen unix:milter.sock --trap sales", "user@domain"},

		{1, "config check typo.toml", "typo.toml:3: traps.adresses"},
		{1, "status --config typo.toml", "typo.toml:3: traps.adresses"},
		{1, "status --config missing.toml", "missing.toml"},
		{1, "status --state next.eml", "next.eml"},
		{1, "rules ban SEEK_NOSUCH", "no live rule"},
		{1, "rules unban SEEK_NOSUCH", "not banned"},
		{1, "samples approve 0123456789", "no sample"},
		{1, "explain K3F7Q2AB", "no recent verdict"},
		{1, "replay index", "no such file"},
		{1, "report --spam --socket nobody.sock", "nobody.sock"},
	} {
		got := sh.exits(tc.status, tc.line)
		if sh.has(got.stderr, tc.says); got.stdout != "" {
			t.Errorf("%s: an error on standard output: %s", tc.line, got.stdout)
		}
	}
}

func TestMailCannotCommandTheTerminal(t *testing.T) {
	sh := newShell(t)
	const hostile = "\x1b]0;owned\a\u009b2J\u202e"
	for i := range 2 {
		sh.write(fmt.Sprint("hostile/", hostile, i), fmt.Sprintf(
			"From: %[2]s <x%[1]d@bulk.example>\nSubject: Win %[2]s big\n\nClaim the enormous jackpot %[2]s waiting behind this velvet curtain tonight.\n", i, hostile))
	}
	sh.ok("learn --ham ham")
	sh.ok("learn --spam hostile")
	sh.ok("mine")
	rule, sample := sh.prints("rules", "id").text("id"), sh.prints("samples list --spam", "id").text("id")

	outputs := []string{sh.ok("seek --spam hostile --ham ham"), sh.exits(1, "scan gone"+hostile).stderr, sh.exits(2, "x"+hostile).stderr}
	for _, line := range []string{
		"scan hostile", "render hostile", "explain hostile", "rules", "rules show " + rule, "samples list", "samples show " + sample,
	} {
		outputs = append(outputs, sh.ok(line), sh.ok(line+" --json"))
	}
	for _, text := range append(outputs, sh.ok("learn --ham hostile")) {
		if text == "" || strings.ContainsAny(text, "\x1b\a\u009b\u202e") {
			t.Errorf("printed %q", text)
		}
	}
}

func TestSeekPrintsTheTableOrARuleFileAndKeepsNoState(t *testing.T) {
	sh := newShell(t)
	sh.has(sh.ok("seek --spam spam --ham ham"), " RATIO   SPAM%    HAM%   DATA\n 1.000 100.000   0.000  /", "storage quota")
	if rules := sh.ok("seek --spam spam --ham ham --rules"); !regexp.MustCompile(`(?m)^body +__SEEK_\w+ +/.+/`).MatchString(rules) {
		t.Errorf("not a rule file:\n%s", rules)
	}
	for _, nothing := range []string{"--ham next.eml", "--grep lottery", "--min-length 999"} {
		sh.has(sh.exits(0, "seek --spam spam --ham ham "+nothing).stderr, "no phrases")
	}
	if _, err := os.Stat("state"); err == nil {
		t.Error("seek made a state folder")
	}
}

func TestReplayCountsAllButTheFirstQuarter(t *testing.T) {
	sh := newShell(t)
	var index strings.Builder
	for i := range 20 {
		fmt.Fprintf(&index, "%d\tham\t../ham/%02d\n", 1e9+i, i)
	}
	for i := range 4 { // five hours apart, so the last follows a mining run
		fmt.Fprintf(&index, "%d\tspam\t../spam/%d\n", 1e9+60+i*5*3600, i)
	}
	sh.write("lists/index", index.String())
	sh.prints("replay lists/index", "spam=4 ham=14 caught=3 caught_by_rules=1 false_positives=0 suspect_spam=0 suspect_ham=0")
	sh.prints("replay lists/index --mine-every 1h", "caught=3 caught_by_rules=2")
	sh.has(sh.ok("replay lists/index --misses"), "spam judged clean", "spam/0", "75.0%")
}

func TestPrintedSettingsCanBeReadBack(t *testing.T) {
	sh := newShell(t)
	printed := sh.ok("config print")
	sh.has(printed, "min_ham = 20\n", `action = "tag"`)
	sh.write("printed.toml", printed)
	if again := sh.ok("config print printed.toml"); again != printed {
		t.Errorf("first:\n%s\nthen:\n%s", printed, again)
	}
	sh.has(sh.ok("config check printed.toml"), "printed.toml: ok, 0 traps")
}

func TestServeKeepsItsFlagsAcrossASIGHUP(t *testing.T) {
	sh := newShell(t)
	sh.prints("status", "daemon=false")
	log := sh.serve("--trap " + demo.Trap)
	hangUp := func(answer string) {
		t.Helper()
		if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
		log.await(answer)
	}

	sh.write("settings.toml", "traps.addresses = 7\n")
	hangUp("keeping the old settings")
	sh.has(sh.exits(0, "backup copy").stderr, "traps.addresses", "going on with the running daemon")
	sh.fields(sh.objects(sh.exits(1, "doctor --json").stdout)[0], "level=fault code=bad-settings")
	sh.write("settings.toml", `traps.addresses = ["@dead.example"]`)
	hangUp("reloaded")

	conn, err := mta.Dial("unix:milter.sock")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	trapped := demo.New().Trapped(1)[0]
	if _, err := conn.Send(trapped.Envelope, trapped.Raw); err != nil {
		t.Fatal(err)
	}
	sh.prints("status", "daemon=true traps=2 spam=1")
	sh.has(sh.ok("explain "+trapped.QueueID), "clean, score=0.0", "learn --spam")
}

func TestDemoShowsRulesThenATaggedAndACleanMessage(t *testing.T) {
	sh, temp := newShell(t), t.TempDir()
	t.Setenv("TMPDIR", temp)
	story := regexp.MustCompile(`(?s)SEEK_\w+ .*X-Sought-Flag: YES\nX-Sought-Status: spam, .*X-Sought-Match: .*X-Sought-Status: clean, `)
	if got := sh.exits(0, "demo"); !story.MatchString(got.stdout) || got.stderr != "" {
		t.Errorf("%s%s", got.stdout, got.stderr)
	}
	if left, err := os.ReadDir(temp); len(left) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
}
