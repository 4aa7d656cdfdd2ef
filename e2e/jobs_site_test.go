//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// A hostingSite is a trained daemon behind a Postfix that delivers to Dovecot's Maildirs.
type hostingSite struct {
	*h.Daemon
	t       *testing.T
	postfix *h.Postfix
	dovecot *h.Dovecot
	sent    int
}

const customer = "carol@customer.example"

func user(n int) string { return fmt.Sprintf("user%d@%s", n, h.Domain) }

func startHostingSite(t *testing.T, config string) *hostingSite {
	t.Helper()
	s := &hostingSite{Daemon: trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig + config}), t: t, dovecot: h.StartPlainDovecot(t)}
	mailboxes := customer + "=" + customer + "/Maildir/"
	for n := range 15 {
		mailboxes += ", " + user(n) + "=" + user(n) + "/Maildir/"
	}
	s.postfix = h.StartPostfix(t, s.Address, "virtual_mailbox_base = "+s.dovecot.Homes, "virtual_mailbox_maps = inline:{ "+mailboxes+" }",
		"virtual_mailbox_domains = "+h.Domain+", customer.example")
	return s
}

// send returns the queue id of a message, once it is no longer on its way.
func (s *hostingSite) send(message string, recipients ...string) string {
	s.t.Helper()
	s.sent++
	id := s.postfix.Send(h.Source(s.sent), message, recipients...)
	s.postfix.Unread("")
	return id
}

func (s *hostingSite) trap(campaign h.Campaign) {
	for i := range 3 {
		s.send(campaign.Message(1000+i), h.Trap)
	}
}

// judges sends a message to the first user, and checks its verdict.
func (s *hostingSite) judges(message, verdict string) (queueID string) {
	s.t.Helper()
	id := s.send(message, user(0))
	if line := s.AwaitLog("queue_id=" + id); !strings.Contains(line, "verdict="+verdict) {
		s.t.Fatalf("want %s, got %s", verdict, line)
	}
	return id
}

// flag sets flags on all the mail in a user's INBOX.
func (s *hostingSite) flag(user, flags string) *h.IMAP {
	c := s.dovecot.Login(user)
	c.Command("SELECT INBOX")
	c.Command("STORE 1:* +FLAGS (" + flags + ")")
	return c
}

// files returns the messages in a folder such as ".Junk", or "" for the INBOX.
func (s *hostingSite) files(user, folder string) []string {
	paths, err := filepath.Glob(filepath.Join(s.dovecot.Homes, user, "Maildir", folder, "[cn][ue][rw]", "*"))
	h.Must(s.t, err)
	return paths
}

func (s *hostingSite) follow() { s.Run("follow", "--once", s.dovecot.Homes+"/*") }

// says runs a command, and checks that its output has all the parts, however it is wrapped.
func (s *hostingSite) says(args []string, parts ...string) string {
	s.t.Helper()
	out := strings.Join(strings.Fields(s.Run(args...)), " ")
	for _, part := range parts {
		if !strings.Contains(out, part) {
			s.t.Errorf("%v does not say %q:\n%s", args, part, out)
		}
	}
	return out
}

func jsonLines[T any](t *testing.T, out string) (values []T) {
	t.Helper()
	for line := range strings.Lines(out) {
		var v T
		h.Must(t, json.Unmarshal([]byte(line), &v))
		values = append(values, v)
	}
	return values
}

func from(address, message string) string {
	_, rest, _ := strings.Cut(message, "\n")
	return "From: " + address + "\n" + rest
}
