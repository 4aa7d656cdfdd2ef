package service_test

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func TestReloadPutsGoodSettingsInForceOnOpenConnections(t *testing.T) {
	s := newSite(t)
	s.send(s.Spam(voucher), to("anyone@dead.example"))
	s.hasSamples(0, 0)

	s.write("traps", "# expired in 2019\n@dead.example\n")
	if line := s.reload(`traps.file = "traps"`, `verdict.action = "quarantine"`); !strings.Contains(line, "msg=reloaded traps=2") {
		t.Fatal(line)
	}
	s.send(s.Spam(voucher), to("anyone@dead.example")).logs("trap=learned")
	s.send(s.Spam(voucher)).meets("quarantine")
}

func TestReloadKeepsAllTheOldSettingsIfAnyIsBad(t *testing.T) {
	s := newSite(t, `verdict.action = "quarantine"`)
	s.trapCampaign(voucher)
	s.write("traps", "good@example.com\nnot an address\n")
	for bad, cause := range map[string]string{
		`verdict.acton = "tag"`:  "settings.toml:7: verdict.acton",
		`verdict.spam = "high"`:  "settings.toml:7: verdict.spam",
		`traps.file = "traps"`:   "traps:2",
		`traps.file = "missing"`: "no such file",
	} {
		if line := s.reload(`traps.discard = true`, bad); !strings.Contains(line, "keeping the old settings") || !strings.Contains(line, cause) {
			t.Errorf("%s: want a failure that names %q, got %s", bad, cause, line)
		}
		s.send(s.Spam(voucher)).meets("quarantine")
		s.send(s.Spam(voucher), to(trap)).meets("deliver")
	}
}

func TestReloadNamesWhatNeedsARestartAndAppliesTheRest(t *testing.T) {
	s := newEmptySite(t)
	s.reload(`log.format = "json"`, `traps.discard = true`)
	if line := s.log.last("needs a restart"); !strings.Contains(line, "setting=[log]") {
		t.Errorf("the warning is %q", line)
	}
	s.send(s.Spam(voucher), to(trap)).meets("discard")
}

func TestTheDaemonMinesByItself(t *testing.T) {
	s := newSite(t, `mining.every = "10ms"`)
	for range 3 {
		s.send(s.Spam(voucher), to(trap))
	}
	for start := time.Now(); len(s.rules()) == 0; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatal("no rule was mined")
		}
	}
}

func TestASecondDaemonOnTheStateFolderIsRefused(t *testing.T) {
	s := newEmptySite(t)
	if err := s.daemon().Run(t.Context()); err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("got %v", err)
	}
	s.send(s.Spam(voucher), to(trap))
	s.hasSamples(1, 0)
}

func TestARefLeadsToItsReasonAfterARestart(t *testing.T) {
	s := newSite(t)
	s.trapNewsletter()
	tagged := s.send(s.newsletter("frost"), via("203.0.113.9")).is("spam")
	s.restart()

	for _, id := range []string{tagged.ref(), "ref=" + strings.ToLower(tagged.ref()), tagged.sent.QueueID} {
		e := call(s, admin.ExplainRef, id)
		if d := e.Entry.Detail; d.Client != "203.0.113.9" || d.Sender != "news@garden.example" || d.Subject != tagged.sent.Subject || !slices.Equal(d.Recipients, []string{user}) {
			t.Errorf("%s: the envelope is %+v", id, d)
		}
		if !strings.Contains(e.Verdict.Matches[0].Text, "swap seedlings") || len(e.Verdict.Clues) == 0 {
			t.Errorf("%s: want the passage and the tokens, got %+v", id, e.Verdict)
		}
		if g := e.Details[0]; g.ID != tagged.match() || g.Sources != 3 || len(g.Examples) != 3 || g.Hits != 1 || g.First.After(g.Last) {
			t.Errorf("%s: the grounds are %+v", id, g)
		}
	}

	s.learn(service.Ham, tagged.sent)
	if e := call(s, admin.ExplainRef, tagged.ref()); e.Entry.Label != "spam" || e.Details[0].State != service.Gone {
		t.Errorf("want the verdict as it was and the rule as it is, got %s and %s", e.Entry.Label, e.Details[0].State)
	}
}

func TestCleanMailAndHamLeaveNoTextOnDisk(t *testing.T) {
	s := newSite(t)
	private := s.letter("doctor@clinic.example", "Biopsy", "The histology came back benign.")
	clean := s.send(private, to("patient@example.com")).is("clean")
	s.learn(service.Ham, private)
	s.restart()
	if e := call(s, admin.ExplainRef, clean.ref()); e.Entry.Label != "clean" || e.Entry.QueueID != clean.sent.QueueID {
		t.Errorf("the history has %+v", e.Entry)
	}

	s.stop()
	file, err := os.ReadFile(s.path("state/sought.db"))
	s.must(err)
	for _, word := range []string{"doctor", "patient", "biopsy", "histology"} {
		if bytes.Contains(bytes.ToLower(file), []byte(word)) {
			t.Errorf("%q is in the store", word)
		}
	}
}

func TestAForgottenRefSaysWhatToDoInstead(t *testing.T) {
	s := newEmptySite(t, `verdict.history = 2`)
	oldest := s.send(s.Ham())
	for range 2 {
		s.restart()
		s.send(s.Ham())
	}
	s.restart()
	if _, err := admin.ExplainRef.Call(t.Context(), s.admin, oldest.ref()); err == nil || !strings.Contains(err.Error(), "older than the last 2") {
		t.Errorf("got %v", err)
	}
}
