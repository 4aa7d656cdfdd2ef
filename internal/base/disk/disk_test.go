package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestAFileIsWrittenWholeOrNotAtAll(t *testing.T) {
	path, full := filepath.Join(t.TempDir(), "file"), errors.New("the disk is full")
	for _, step := range []struct {
		write         func(string, func(*os.File) error) error
		text, want    string
		fail, wantErr error
	}{
		{write: Create, text: "first", want: "first"},
		{write: Create, text: "second", want: "first", wantErr: fs.ErrExist},
		{write: Replace, text: "half", want: "first", fail: full, wantErr: full},
		{write: Replace, text: "last", want: "last"},
	} {
		err := step.write(path, func(f *os.File) error {
			_, err := f.WriteString(step.text)
			return errors.Join(err, step.fail)
		})
		content, _ := os.ReadFile(path)
		files, _ := os.ReadDir(filepath.Dir(path))
		if !errors.Is(err, step.wantErr) || string(content) != step.want || len(files) != 1 {
			t.Fatalf("writing %q: error %v, content %q, files %v; want %v, %q and no draft", step.text, err, content, files, step.wantErr, step.want)
		}
	}
}

func TestTextIsReadFromAnyEditor(t *testing.T) {
	for content, want := range map[string]string{
		"":                     "",
		"a":                    "a",
		"a\r\nb\rc\n":          "a\nb\nc\n",
		"\xef\xbb\xbfa\r\n":    "a\n",
		"\xff\xfea\x00\r\x00":  "a\n",
		"\xfe\xff\x00a\x00":    "a\uFFFD",
		"caf\xe9 has no mark.": "caf\xe9 has no mark.",
	} {
		if got := Text([]byte(content)); got != want {
			t.Errorf("Text(%q) = %q; want %q", content, got, want)
		}
	}
}
