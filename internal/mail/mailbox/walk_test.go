package mailbox

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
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
