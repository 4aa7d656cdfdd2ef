package doctor

import (
	"os"
	"strings"
	"testing"
)

func TestSendmailMustCallTheFilterAndDeliverWithoutIt(t *testing.T) {
	const (
		defined = "Xsought, S=inet:8894@127.0.0.1"
		called  = "\nO InputMailFilters=dkim, sought\n"
	)
	for name, c := range map[string]struct {
		cf   string
		want []string
	}{
		"on every port":     {defined + called, nil},
		"on one port":       {defined + "\nO DaemonPortOptions=Name=MTA, InputMailFilters=dkim;sought\n", nil},
		"folded":            {"Xsought,\n\tS=inet:8894@127.0.0.1" + called, nil},
		"never called":      {defined + "\nO InputMailFilters=dkim\n", []string{"fault milter-missing"}},
		"commented out":     {"#" + defined + called, []string{"fault milter-missing"}},
		"another port":      {"Xsought, S=inet:8895@127.0.0.1" + called, []string{"fault milter-missing"}},
		"defers while down": {defined + ", F=T" + called, []string{"warning default-action"}},
		"refuses when down": {defined + ", F=R" + called, []string{"fault default-action"}},
	} {
		t.Run(name, func(t *testing.T) {
			e := &exam{listen: "inet:127.0.0.1:8894"}
			e.checkSendmail(writeFile(t, "sendmail.cf", c.cf))
			wantTroubles(t, e.findings, c.want...)
		})
	}
}

func TestTheCureNamesTheSocketAsSendmailWritesIt(t *testing.T) {
	for listen, want := range map[string]string{
		"inet:127.0.0.1:8894": "S=inet:8894@127.0.0.1'",
		"inet:[::1]:8894":     "S=inet6:8894@::1'",
		"unix:/run/m.sock":    "S=unix:/run/m.sock'",
	} {
		e := &exam{listen: listen}
		e.checkSendmail(writeFile(t, "sendmail.cf", ""))
		if cure := e.findings[0].Cure; !strings.Contains(cure, want) {
			t.Errorf("%s: the cure lacks %s: %s", listen, want, cure)
		}
	}
}

func TestSendmailRefusesASocketInAFolderOpenToAll(t *testing.T) {
	dir := t.TempDir()
	must(t, os.Chmod(dir, 0o777))
	e := &exam{listen: "unix:" + dir + "/m.sock"}
	e.checkSendmail(writeFile(t, "sendmail.cf", "Xsought, S="+dir+"/m.sock\nO InputMailFilters=sought\n"))
	wantTroubles(t, e.findings, "fault socket-permissions")
}
