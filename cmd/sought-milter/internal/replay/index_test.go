package replay

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func writeIndex(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "index.tsv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAnIndexIsReadHoweverItWasSaved(t *testing.T) {
	const plain = "1700000000\tspam\tjunk/é 1.eml\n1700000060.5\tham\t/mail/2.eml\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"plain":              plain,
		"by Notepad":         "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"as UTF-16":          utf16,
		"with comments":      "# epoch, label, path\n\n" + strings.TrimSpace(plain),
		"from a spreadsheet": "1.7E+09\t\"SPAM\"\t\"junk/é 1.eml\"\t\n1700000060.5\tHam \t/mail/2.eml\t\n\t\t\n",
	} {
		path := writeIndex(t, content)
		want := []Item{
			{time.Unix(1700000000, 0), true, filepath.Join(filepath.Dir(path), "junk/é 1.eml")},
			{time.Unix(1700000060, 5e8), false, "/mail/2.eml"},
		}
		if got, err := readIndex(path); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestABadLineIsNamed(t *testing.T) {
	for line, want := range map[string]string{
		"1700000000,spam,a.eml":       "index.tsv:2: want epoch<TAB>spam|ham<TAB>path",
		"1700000000\tjunk\ta.eml":     `index.tsv:2: the label is "junk"`,
		"2023-11-14\tspam\ta.eml":     `index.tsv:2: "2023-11-14" is not a time in seconds`,
		"1700000000000\tspam\ta.eml":  `"1700000000000" is not a time in seconds`,
		"NaN\tspam\ta.eml":            `"NaN" is not a time in seconds`,
		"# nothing but this, either.": "lists no messages",
	} {
		if _, err := readIndex(writeIndex(t, "# comment\n"+line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", line, err, want)
		}
	}
}
