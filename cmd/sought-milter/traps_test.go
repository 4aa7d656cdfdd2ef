package main

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestTrapsAreAddedListedAndRemovedWithNoSettings(t *testing.T) {
	eitherWay(t, func(sh *shell) {
		sh.has(sh.exits(0, "traps list").stderr, "no traps")
		sh.has(sh.ok("traps add @old.example !alice@old.example a@example.org"), "added @old.example", "added !alice@old.example")
		sh.has(sh.exits(0, "traps add A@example.org").stderr, "1 already listed")
		sh.has(sh.exits(1, "traps add b@example.org example.org").stderr, `"example.org"`)
		sh.has(sh.exits(1, "traps remove bob@old.example").stderr, "a ! in front")
		sh.prints("traps remove a@example.org", "removed=a@example.org")
		if got := sh.ok("traps list"); got != "@old.example\n!alice@old.example\n" {
			sh.Errorf("listed %q", got)
		}
		sh.write("state/traps.txt", "!b@example.org\n")
		sh.has(sh.exits(0, "traps sync").stderr, "traps.map is not set")
		sh.prints("traps list", "address=!b@example.org exception=true")
	})
}

func TestAnAddressInUseIsNotDiscardedByMistake(t *testing.T) {
	sh := newShell(t)
	sh.write("settings.toml", "traps.map = 'map'\n")
	sh.serve("")
	conn, err := mta.Dial("unix:milter.sock")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := conn.Send(mta.Envelope{Client: "192.0.2.1", Sender: "a@b.example", Recipients: []string{"Alice@example.org"}}, []byte("Subject: Hi\n\nHi.\n")); err != nil {
		t.Fatal(err)
	}
	sh.has(sh.exits(1, "traps add @example.org").stderr, "in use: @example.org (1)")
	sh.has(sh.exits(1, "traps add alice@example.org").stderr, "in use: alice@example.org")
	if _, err := os.Stat("map"); err == nil {
		t.Error("the map was written")
	}
	sh.has(sh.exits(1, "traps add @example.org !alice@example.org").stderr, "cannot tell what Postfix delivers")
	sh.ok("traps add --force @example.org !alice@example.org")
	sh.ok("traps add !bob@example.org")
	sh.has(sh.exits(1, "traps remove !alice@example.org").stderr, "in use: @example.org (1)")
	sh.has(sh.exits(0, "traps remove --force !alice@example.org").stderr, "warning")
}

func TestTrapsAreSuggestedFromLogsPastABadOne(t *testing.T) {
	eitherWay(t, func(sh *shell) {
		var log, packed strings.Builder
		for i := range 10 {
			for _, name := range []string{"ghost", "taken", "leaver"} {
				fmt.Fprintf(&log, "2026-03-%02dT01:02:03Z mx postfix/smtpd[7]: NOQUEUE: reject: RCPT from a[198.18.%[1]d.1]: 550 5.1.1 <%s@example.org>: "+
					"Recipient address rejected: User unknown; from=<a@spam%[1]d.example>\n", i+1, name)
			}
		}
		z := gzip.NewWriter(&packed)
		fmt.Fprintln(z, "2026-02-01T01:02:03Z mx postfix/local[7]: A1: to=<leaver@example.org>, dsn=2.0.0, status=sent")
		if err := z.Close(); err != nil {
			sh.Fatal(err)
		}
		sh.stdin = log.String()
		sh.write("log", log.String())
		sh.write("log.2.gz", packed.String())
		sh.write("log.3.gz", packed.String()[:20])
		sh.ok("traps add taken@example.org")

		sh.has(sh.exits(0, "traps suggest").stderr, "try the logs")
		sh.prints("traps suggest - log.2.gz", "address=ghost@example.org refusals=10 networks=10 days=10")
		end := sh.exits(1, "traps suggest next.eml log.3.gz gone log")
		sh.has(end.stderr, "next.eml: unknown format", "log.3.gz: damaged gzip", "gone: no such file")
		sh.has(end.stdout, "ghost@example.org", "could not be read")

		sh.write("known.eml", "DKIM-Signature: d=spam3.example\nFrom: a@mail.spam3.example\n\nYour parcel has left our depot.\n")
		sh.ok("learn --ham known.eml")
		sh.has(sh.exits(0, "traps suggest log").stderr, "no safe trap")
	})
}

func TestTheJournalStandsInForALogFile(t *testing.T) {
	dir := t.TempDir()
	script := `#!/bin/sh
for i in 1 2 3 4 5 6 7 8 9; do
	echo "2026-03-0${i}T01:02:03+0000 mx postfix/smtpd[7]: NOQUEUE: reject: RCPT from a[198.18.$i.1]: 550 5.1.1 <ghost@example.org>:" \
		"Recipient address rejected: User unknown; from=<a@spam$i.example>"
done
`
	if err := os.WriteFile(filepath.Join(dir, "journalctl"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	logs := scout.NewLogs(nil)
	if err := new(app).readLog(t.Context(), logs, journal); err != nil {
		t.Fatal(err)
	}
	if seen, _ := json.Marshal(logs.Summary()); !strings.Contains(string(seen), "ghost@example.org") {
		t.Errorf("read %s", seen)
	}
}
