package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/demo"
)

// A shell runs commands in a folder of its own, which has settings.toml, 20
// messages in ham/, six copies of a campaign in spam/ and a seventh in next.eml.
type shell struct {
	*testing.T
	stdin string
}

func newShell(t *testing.T) *shell {
	sh, mail := &shell{T: t}, demo.New()
	t.Chdir(t.TempDir())
	sh.write("settings.toml", "verdict.min_ham = 20\n")
	for i := range 20 {
		sh.write(fmt.Sprintf("ham/%02d", i), string(mail.Ham().Raw))
	}
	for i := range 6 {
		sh.write(fmt.Sprint("spam/", i), string(mail.Spam(1).Raw))
	}
	sh.write("next.eml", string(mail.Spam(1).Raw))
	return sh
}

// eitherWay runs a test without a daemon, and again with one.
func eitherWay(t *testing.T, test func(*shell)) {
	t.Run("alone", func(t *testing.T) { test(newShell(t)) })
	t.Run("with a daemon", func(t *testing.T) {
		sh := newShell(t)
		sh.serve("")
		test(sh)
	})
}

func (sh *shell) write(path, content string) {
	sh.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		sh.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		sh.Fatal(err)
	}
}

// words splits a command line. Its own flags come last, and so win.
func words(line string) []string {
	return strings.Fields("--config settings.toml --state state " + line)
}

// An ending is how a command ended.
type ending struct{ stdout, stderr string }

// exits runs a command line and checks its exit status.
func (sh *shell) exits(want int, line string) ending {
	sh.Helper()
	var stdout, stderr strings.Builder
	if got := run(sh.Context(), words(line), strings.NewReader(sh.stdin), &stdout, &stderr); got != want {
		sh.Fatalf("%s: exit status %d, want %d\n%s%s", line, got, want, &stdout, &stderr)
	}
	return ending{stdout.String(), stderr.String()}
}

// ok runs a command line that must succeed, and returns its standard output.
func (sh *shell) ok(line string) string {
	sh.Helper()
	return sh.exits(0, line).stdout
}

func (sh *shell) has(text string, parts ...string) {
	sh.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			sh.Errorf("want %q in:\n%s", part, text)
		}
	}
}

// train learns ham/ and spam/, and returns the name of the first rule.
func (sh *shell) train() string {
	sh.Helper()
	sh.ok("learn --ham ham")
	sh.ok("learn --spam spam")
	sh.ok("mine")
	return sh.objects(sh.ok("rules --json"))[0].text("id")
}

// An object is a line of JSON as a script sees it: by the names, not by our types.
type object map[string]json.RawMessage

func (o object) text(name string) string { return strings.Trim(string(o[name]), `"`) }

// objects decodes one or more lines of JSON.
func (sh *shell) objects(lines string) (objects []object) {
	sh.Helper()
	for line := range strings.Lines(lines) {
		var o object
		if err := json.Unmarshal([]byte(line), &o); err != nil {
			sh.Fatalf("%v in %s", err, line)
		}
		objects = append(objects, o)
	}
	if objects == nil {
		sh.Fatal("no output")
	}
	return objects
}

// fields checks the fields of o, given as name=value or, for any value, as name.
func (sh *shell) fields(o object, fields string) {
	sh.Helper()
	for field := range strings.FieldsSeq(fields) {
		if name, want, exact := strings.Cut(field, "="); o[name] == nil || exact && o.text(name) != want {
			sh.Errorf("want %s in %s", field, o)
		}
	}
}

// prints runs a command with --json, and checks the fields of its first line.
func (sh *shell) prints(line, fields string) object {
	sh.Helper()
	first := sh.objects(sh.ok(line + " --json"))[0]
	sh.fields(first, fields)
	return first
}

// serve runs the daemon until the test ends, on the socket milter.sock.
func (sh *shell) serve(flags string) *transcript {
	sh.Helper()
	log, status := &transcript{t: sh.T}, make(chan int)
	go func(ctx context.Context) {
		status <- run(ctx, words("serve --listen unix:milter.sock "+flags), nil, log, log)
	}(sh.Context())
	sh.Cleanup(func() {
		if got := <-status; got != 0 {
			sh.Errorf("serve: exit status %d\n%s", got, log)
		}
	})
	log.await("ready")
	return log
}

// A transcript is a running command's output.
type transcript struct {
	t    *testing.T
	mu   sync.Mutex
	text strings.Builder
}

func (tr *transcript) Write(p []byte) (int, error) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.Write(p)
}

func (tr *transcript) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.String()
}

func (tr *transcript) await(text string) {
	tr.t.Helper()
	for start := time.Now(); !strings.Contains(tr.String(), text); time.Sleep(time.Millisecond) {
		if time.Since(start) > time.Minute {
			tr.t.Fatalf("waited in vain for %q in:\n%s", text, tr)
		}
	}
}
