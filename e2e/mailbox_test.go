//go:build e2e

package e2e

import (
	"os/exec"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// storedByDovecot has doveadm save a message in each of INBOX, Junk and a folder
// of drafts, and returns where. location has a %s for that.
func storedByDovecot(t *testing.T, location, compression, message string) string {
	t.Helper()
	dir := h.TempDir(t)
	home := h.Mkdir(t, dir+"/home", h.MailUser, "nogroup", 0o700)
	config := h.WriteFile(t, dir+"/dovecot.conf", "base_dir = "+dir+"\nssl = no\nmail_uid = "+h.MailUser+"\nmail_gid = nogroup\n"+
		"mail_location = "+strings.Replace(location, "%s", home, 1)+"\nmail_plugins = zlib\nplugin {\n zlib_save = "+compression+"\n}\n")
	doveadm := func(args ...string) {
		cmd := exec.Command("doveadm", append([]string{"-c", config}, args...)...)
		cmd.Env, cmd.Stdin = append(cmd.Environ(), "USER="+h.MailUser, "HOME="+home), strings.NewReader(message)
		h.Run(t, cmd)
	}
	doveadm("mailbox", "create", "-s", "Junk", "Entwürfe", "Empty")
	for _, folder := range []string{"INBOX", "Junk", "Entwürfe"} {
		doveadm("save", "-m", folder)
	}
	return home
}

func TestMailIsReadAsDovecotStoresIt(t *testing.T) {
	t.Parallel()
	const lines = 5000 // several of Dovecot's blocks
	message := "Subject: Long\n\n" + strings.Repeat("All work and no play.\n", lines) + "The end.\n"
	for _, c := range []struct{ location, compression string }{
		{"maildir:%s", "gz"}, {"maildir:%s", "lz4"}, {"maildir:%s:LAYOUT=fs", "bz2"}, {"maildir:%s:LAYOUT=fs", "zstd"},
		{"sdbox:%s", ""}, {"sdbox:%s", "zstd"}, {"sdbox:%s", "lz4"}, {"mbox:%s", ""},
	} {
		t.Run(c.location+" "+c.compression, func(t *testing.T) {
			home := storedByDovecot(t, c.location, c.compression, message)
			rendered := h.Run(t, exec.Command(h.Binary(), "render", home))
			if strings.Count(rendered, "no play.") != 3*lines || strings.Count(rendered, "The end.") != 3 {
				t.Errorf("want three whole messages, got %.200q", rendered)
			}

			out := h.Try(t, exec.Command(h.Binary(), "learn", "--state", h.TempDir(t)+"/state", "--ham", home))
			if out.Status != 0 || out.Stdout != "1 learned as ham, 0 duplicate, 0 skipped\n" || strings.Count(out.Stderr, "left out") != 2 {
				t.Errorf("learn --ham: %+v", out)
			}
		})
	}
}

func TestAnMdboxPointsToIMAP(t *testing.T) {
	t.Parallel()
	home := storedByDovecot(t, "mdbox:%s", "", h.Ham(1))
	for _, path := range []string{"", "/mailboxes/INBOX", "/storage/m.1"} {
		if out := h.Try(t, exec.Command(h.Binary(), "render", home+path)); out.Status != 1 || out.Stdout != "" || strings.Count(out.Stderr, "IMAP") != 1 {
			t.Errorf("%q: %+v", path, out)
		}
	}
}

func TestWhatSpamAssassinMarkedIsLearnedAsTheOriginal(t *testing.T) {
	t.Parallel()
	message := h.Campaign(1).Message(0)
	for _, mode := range []string{"0", "1", "2"} {
		// Its stock report, with a rule that every message hits.
		dir := h.TempDir(t)
		h.WriteFile(t, dir+"/init.pre", "loadplugin Mail::SpamAssassin::Plugin::Check\n")
		stock := h.Mkdir(t, dir+"/stock", "root", "root", 0o755)
		h.WriteFile(t, stock+"/10.cf", h.ReadFile(t, "/usr/share/spamassassin/10_default_prefs.cf")+"dns_available no\nuse_bayes 0\nutil_rb_tld com\n"+
			"header ANY exists:From\nscore ANY 9\ndescribe ANY See https://rules.example/any\nrewrite_header Subject ~bad _SCORE_~\nreport_safe "+mode+"\n")
		cmd := exec.Command("spamassassin", "--local", "--nocreate-prefs", "--prefspath=/dev/null", "--configpath="+stock, "--siteconfigpath="+dir)
		cmd.Env, cmd.Stdin = append(cmd.Environ(), "HOME="+dir), strings.NewReader(message)
		marked := h.Run(t, cmd)
		if !strings.Contains(marked, "Subject: ~bad 9.0~") {
			t.Fatalf("report_safe %s: it is not marked:\n%s", mode, marked)
		}

		got := h.Run(t, exec.Command(h.Binary(), "learn", "--state", dir+"/state", "--spam",
			h.WriteFile(t, dir+"/marked.eml", marked), h.WriteFile(t, dir+"/original.eml", message)))
		if got != "1 learned as spam, 1 duplicate, 0 skipped\n" {
			t.Errorf("report_safe %s: %s\n%s", mode, got, marked)
		}
	}
}
