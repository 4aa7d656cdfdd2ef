package account

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// In a Maildir, a keyword is a small letter in a file's name. Each folder has its own meanings
// for the letters, in a file with lines such as "0 $Junk" for the letter a.
const keywordsFile = "dovecot-keywords"

type keywordTable ['z' - 'a' + 1]string

func (m *maildir) keywords(dir string) (*keywordTable, error) {
	table, name := new(keywordTable), filepath.Join(dir, keywordsFile)
	f, err := m.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if absent(err) {
		return table, nil
	}
	var content []byte
	if err == nil {
		defer f.Close()
		content, err = io.ReadAll(io.LimitReader(f, 64<<10))
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", name, disk.Cause(err))
	}
	for line := range strings.Lines(string(content)) {
		number, keyword, _ := strings.Cut(strings.TrimSpace(line), " ")
		if i, err := strconv.Atoi(number); err == nil && i >= 0 && i < len(table) {
			table[i] = keyword
		}
	}
	return table, nil
}

// named returns the keywords among the flags of a file's name.
func (t *keywordTable) named(flags string) (keywords []string) {
	for _, c := range flags {
		if c >= 'a' && c <= 'z' && t[c-'a'] != "" {
			keywords = append(keywords, t[c-'a'])
		}
	}
	return keywords
}

// translate rewrites the flags of a file in one folder for another, whose table it extends if need be.
func (m *maildir) translate(flags, fromDir, toDir string) (string, error) {
	from, err := m.keywords(fromDir)
	if err != nil || len(from.named(flags)) == 0 {
		return flags, err
	}
	to, err := m.keywords(toDir)
	if err != nil {
		return "", err
	}
	letters := slices.DeleteFunc([]byte(flags), func(c byte) bool { return c >= 'a' && c <= 'z' })
	for _, keyword := range from.named(flags) {
		i := slices.Index(to[:], keyword)
		if i < 0 {
			i = slices.Index(to[:], "")
			if i < 0 {
				return "", errors.New("the folder has no room for another keyword")
			}
			to[i] = keyword
			if err := m.addKeyword(toDir, i, keyword); err != nil {
				return "", err
			}
		}
		letters = append(letters, byte('a'+i))
	}
	slices.Sort(letters)
	return string(letters), nil
}

func (m *maildir) addKeyword(dir string, number int, keyword string) error {
	owner, err := m.root.Stat(dir)
	if err != nil {
		return err
	}
	const flags = os.O_WRONLY | os.O_APPEND | os.O_CREATE | syscall.O_NONBLOCK
	f, err := m.root.OpenFile(filepath.Join(dir, keywordsFile), flags, owner.Mode().Perm()&0o666)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, "%d %s\n", number, keyword)
	return errors.Join(err, disk.HandOver(f, owner), f.Close())
}
