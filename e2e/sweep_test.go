//go:build e2e

package e2e

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/sweep"
)

func TestASweepFilesSpamSparesWhatUsersWantAndIsUndone(t *testing.T) {
	t.Parallel()
	for name, source := range map[string]func(*hostingSite) []string{
		"maildir": func(s *hostingSite) []string { return []string{s.dovecot.Homes + "/*"} },
		"imap":    func(s *hostingSite) []string { return asMaster(s.t, s.dovecot, user(0), user(1), user(2), user(3)) },
	} {
		t.Run(name, func(t *testing.T) {
			s, campaign := startHostingSite(t, ""), h.Campaign(1)
			for n, flags := range []string{"", `\Seen $Label2`, `\Seen \Answered`, `\Flagged`} {
				s.send(campaign.Message(n), user(n))
				s.send(newHam(n), user(n))
				s.flag(user(n), flags)
			}
			s.follow()
			s.trap(campaign)
			state := func(folder string) string {
				c := s.dovecot.Login(user(1))
				c.Command("EXAMINE " + folder)
				return c.Command(`SEARCH SEEN KEYWORD $Label2`) + h.Run(t, exec.Command("find", s.dovecot.Homes, "!", "-user", h.MailUser))
			}
			dates := func() []string {
				return slices.Sorted(strings.Lines(h.Run(t, exec.Command("find", s.dovecot.Homes, "-regex", `.*/\(cur\|new\)/.*`, "-printf", `%Ts %s\n`))))
			}
			args, before, samples := append([]string{"sweep", "--json"}, source(s)...), dates(), s.Status()

			listed := jsonLines[sweep.Message](t, s.Run(args...))
			if len(listed) != 4 || listed[0].Read || !listed[1].Read || !listed[2].Answered || listed[3].Spared != "flagged" || listed[1].User != user(1) {
				t.Fatalf("it lists %+v", listed)
			}
			s.Run(append(args, "--move")...)
			for n, want := range []int{1, 1, 0, 0} {
				if junk, inbox := len(s.files(user(n), ".Junk")), len(s.files(user(n), "")); junk != want || inbox != 2-want {
					t.Errorf("user %d has %d in Junk and %d in the INBOX", n, junk, inbox)
				}
			}
			if got := state("Junk"); !strings.Contains(got, "SEARCH 1") || strings.Contains(got, s.dovecot.Homes) || !slices.Equal(dates(), before) {
				t.Errorf("a flag, an owner or a date has changed: %s", got)
			}
			s.follow()

			s.Kill()
			s.Run(append(args, "--undo")...)
			s.follow()
			if len(s.files(user(1), ".Junk")) != 0 || !slices.Equal(dates(), before) || !regexp.MustCompile(`SEARCH \d+ \d+`).MatchString(state("INBOX")) {
				t.Error("the undo has not put it all back")
			}
			if after := s.Status(); after.Spam != samples.Spam || after.Ham != samples.Ham {
				t.Errorf("follow took the moves for a user's: %+v became %+v", samples, after)
			}
			wantFailure(t, h.Try(t, s.Command(append(args, "--undo")...)), "no sweep to undo")
		})
	}
}

func TestASweepThatIsKilledLosesNothingAndIsUndone(t *testing.T) {
	t.Parallel()
	const copies = 400
	s, campaign := startHostingSite(t, ""), h.Campaign(1)
	c := s.dovecot.Login(user(0))
	for i := range copies {
		c.Append("INBOX", campaign.Message(i))
	}
	s.trap(campaign)
	cmd := s.Command("sweep", "--move", s.dovecot.Homes+"/*")
	h.Must(t, cmd.Start())
	s.Await("the first move", func() bool { return len(s.files(user(0), ".Junk")) > 0 })
	_, _ = cmd.Process.Kill(), cmd.Wait() // it may just have ended
	if junk, inbox := len(s.files(user(0), ".Junk")), len(s.files(user(0), "")); junk+inbox != copies {
		t.Fatalf("%d are in Junk and %d in the INBOX", junk, inbox)
	}
	if s.Run("sweep", "--undo"); len(s.files(user(0), "")) != copies {
		t.Errorf("%d are back", len(s.files(user(0), "")))
	}
}
