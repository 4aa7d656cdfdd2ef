package mailbox

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// enterTree creates the files in a new working directory.
func enterTree(tb testing.TB, files map[string]string) {
	tb.Helper()
	tb.Chdir(tb.TempDir())
	for path, content := range files {
		must(tb, os.MkdirAll(filepath.Dir(path), 0o700))
		must(tb, os.WriteFile(path, []byte(content), 0o600))
	}
}

func TestAMaildirYieldsOnlyItsMail(t *testing.T) {
	enterTree(t, map[string]string{
		"m/cur/1:2,S": one, "m/new/2": gzipped(two), "m/tmp/3": one, "m/.Junk mail/cur/4": two,
		"m/dovecot-uidlist": "3 V1", "m/dovecot.index.cache": "\x01", "m/subscriptions": "Junk", "m/maildirsize": "0S",
		"m/.Junk mail/maildirfolder": "", "m/.uidvalidity": "1", "m/courierimapkeywords/:list": "", "m/sieve/a.sieve": "keep;",
	})
	want := []string{"m/.Junk mail/cur/4=" + two, "m/cur/1:2,S=" + one, "m/new/2=" + two}
	if got := readAll([]string{"m"}, "", 100); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Count([]string{"m"}); got != len(want) {
		t.Errorf("counted %d", got)
	}
}

func TestAFolderIsReadPastItsFaults(t *testing.T) {
	enterTree(t, map[string]string{"f/a b.eml": one, "f/c.pdf": "%PDF-", "f/tmp/z": two, "f/.DS_Store": "", "g": one})
	must(t, os.Symlink("..", "f/tmp/loop"))
	must(t, os.Symlink("nowhere", "f/dangling"))
	must(t, os.Symlink("../g", "f/link"))
	must(t, syscall.Mkfifo("f/pipe", 0o600))
	want := []string{
		`read "missing\x1b": no such file or directory`,
		"f/a b.eml=" + one,
		`read "f/c.pdf": not mail: a PDF`,
		`read "f/dangling": no such file or directory`,
		"f/link=" + one,
		`read "f/pipe": not mail: a pipe, socket or device`,
		"f/tmp/z=" + two,
	}
	if got := readAll([]string{"missing\x1b", "f"}, "", 100); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAServersOwnFilesArePassedOver(t *testing.T) {
	enterTree(t, map[string]string{
		"sdbox/subscriptions": "V", "sdbox/dovecot.list.index.log": "\x01", "sdbox/dovecot-uidvalidity.6b": "",
		"sdbox/mailboxes/INBOX/dbox-Mails/u.1": dbox(one), "sdbox/mailboxes/INBOX/dbox-Mails/dovecot.index.cache": "\x01",
		"mbox/.imap/INBOX/dovecot.index.log": "\x01", "mbox/.subscriptions": "V", "mbox/Empty": "", "mbox/Emptied": envelope + placeholder,
		"mbox/dovecot": envelope + one, "mbox/subscriptions": envelope + two,
		"cyrus/1.": one, "cyrus/cyrus.index": "\x01", "cyrus/cyrus.squat": "\x01",
		".dovecot.sieve": "keep;", ".dovecot.lda-dupes": "\x01", "sieve/a": "keep;",
	})
	want := []string{"cyrus/1.=" + one, "mbox/dovecot=" + one, "mbox/subscriptions=" + two, "sdbox/mailboxes/INBOX/dbox-Mails/u.1=" + one}
	if got := readAll([]string{"."}, "", 1000); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnMdboxIsNamedOnce(t *testing.T) {
	enterTree(t, map[string]string{"m/storage/m.1": dbox(one), "m/storage/m.2": dbox(two), "m/mailboxes/INBOX/dbox-Mails/dovecot.index.log": "\x01"})
	for _, path := range []string{"m", "m/storage", "m/mailboxes", "m/mailboxes/INBOX"} {
		if got := readAll([]string{path}, "", 100); len(got) != 1 || !strings.Contains(got[0], "IMAP") {
			t.Errorf("%s: got %q", path, got)
		}
	}
}

func TestHamLeavesOutJunkTrashAndDraftsUnlessNamed(t *testing.T) {
	enterTree(t, map[string]string{
		"m/cur/1": one, "m/.Sent/cur/1": one, "m/.Junk/cur/1": one, "m/.Old.Spam/cur/1": one, "m/.Entw&APw-rfe/cur/1": one,
		"m/cur/2:2,ST": one, "m/cur/3:2,DS": one, "m/cur/4.TD,S=9:2,Sdt": one,
		"fs/Trash/cur/1": one, "fs/Trash/Work/cur/1": one, "fs/spam.example/cur/1": one,
		"boxes/Junk": envelope + one, "boxes/trash.mbox.gz": gzipped(envelope + one), "boxes/draft.eml": one,
	})
	must(t, os.Symlink(".Junk", "m/.Ads"))
	for path, want := range map[string][]string{
		"m":        {"m/.Ads is Junk", "m/.Entw&APw-rfe is Drafts", "m/.Junk is Junk", "m/.Old.Spam is Junk", "m/.Sent/cur/1", "m/cur/1", "m/cur/4.TD,S=9:2,Sdt"},
		"m/.Junk":  {"m/.Junk/cur/1"},
		"fs":       {"fs/Trash is Trash", "fs/spam.example/cur/1"},
		"fs/Trash": {"fs/Trash/Work/cur/1", "fs/Trash/cur/1"},
		"boxes":    {"boxes/Junk is Junk", "boxes/draft.eml", "boxes/trash.mbox.gz is Trash"},
	} {
		var got []string
		read := 0
		for m, err := range ReadHam([]string{path}, nil, 100, func(path string, role Role) { got = append(got, path+" is "+string(role)) }) {
			must(t, err)
			got, read = append(got, m.Path), read+1
		}
		if counted := CountHam([]string{path}); !slices.Equal(got, want) || counted != read {
			t.Errorf("%s: got %q and a count of %d, want %q", path, got, counted, want)
		}
	}
}

func TestCountGivesUpOnWhatItWouldHaveToRead(t *testing.T) {
	mbox := envelope + one + "\n" + envelope + two
	enterTree(t, map[string]string{"f/1": one, "f/2": envelope + two, "boxes/a": mbox, "packed": gzipped(mbox)})
	must(t, syscall.Mkfifo("pipe", 0o600))
	for path, want := range map[string]int{"f": 2, "f/1": 1, "missing": 0, "boxes": -1, "packed": -1, "pipe": -1, "-": -1} {
		if got := Count([]string{path}); got != want {
			t.Errorf("%s: got %d, want %d", path, got, want)
		}
	}
}

func BenchmarkReadFolder(b *testing.B) {
	files := map[string]string{}
	for i := range 50000 {
		files[fmt.Sprintf("m/cur/%d.M1P2.mx.example:2,S", 1700000000+i)] = one
	}
	enterTree(b, files)
	b.ReportAllocs()
	for b.Loop() {
		for _, err := range Read([]string{"m"}, nil, 10<<20) {
			must(b, err)
		}
	}
}
