package account

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
)

func write(t *testing.T, path, content string) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestWhoseAMaildirIs(t *testing.T) {
	for dir, want := range map[string]string{
		"/home/alice/Maildir": "alice", "/var/vmail/alice@example.org": "alice@example.org",
		"/var/vmail/example.org/alice/Maildir": "alice@example.org", "/var/mail/example.org/alice": "alice@example.org",
	} {
		if got := userOfPath(dir); got != want {
			t.Errorf("%s is %s's", dir, got)
		}
	}
}

func TestASilentServerIsWaitedForOnceAndNotForEachUser(t *testing.T) {
	defer func(usual time.Duration) { silence = usual }(silence)
	silence = 50 * time.Millisecond
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	cfg := config.Follow{PasswordFile: write(t, t.TempDir()+"/password", "x"), UsersFile: write(t, t.TempDir()+"/users", "a\nb\nc\n")}
	accounts := Find("imaps://master@"+server.Addr().String(), cfg, func(err error) { t.Error(err) })
	if len(accounts) != 3 {
		t.Fatalf("found %d accounts", len(accounts))
	}
	for _, a := range accounts {
		_, err := a.Open(t.Context())
		if !errors.As(err, new(ServerError)) || !strings.Contains(err.Error(), server.Addr().String()+": the server said nothing") {
			t.Errorf("%s: got %v", a.Name, err)
		}
		_ = server.Close() // a further try would now meet another error
	}
}

func TestAMoveMakesJunkAndTranslatesKeywords(t *testing.T) {
	dir := t.TempDir()
	write(t, dir+"/dovecot-keywords", "0 Work\n1 $Forwarded\n")
	write(t, dir+"/cur/1.host:2,Sb", "Subject: one\n\n")
	write(t, dir+"/.Archive/cur/1.host:2,Sa", "Subject: two\n\n")
	mail, err := Find(dir, config.Follow{}, func(err error) { t.Error(err) })[0].Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer mail.Close()
	var items []Item
	listing := mail.List(func(err error) { t.Error(err) }, func(it Item) { items = append(items, it) })
	junk, err := mail.JunkFolder()
	if err := errors.Join(listing, err, mail.Move(&items[0], junk)); err != nil {
		t.Fatal(err)
	}
	if keywords, _ := os.ReadFile(dir + "/.Junk/dovecot-keywords"); string(keywords) != "0 $Forwarded\n" {
		t.Errorf("Junk has the keywords %q", keywords)
	}
	if err := mail.Move(&items[1], junk); err == nil {
		t.Error("a move has replaced another message")
	}
	if moved, _ := os.ReadFile(dir + "/.Junk/cur/1.host:2,Sa"); string(moved) != "Subject: one\n\n" {
		t.Errorf("Junk has %q", moved)
	}
}
