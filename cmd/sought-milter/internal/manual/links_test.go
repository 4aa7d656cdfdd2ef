package manual_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fenced      = regexp.MustCompile("(?s)```.*?```")
	link        = regexp.MustCompile(`\]\(([^):\s]+)\)`) // with no scheme
	heading     = regexp.MustCompile(`(?m)^#+ (.+)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose returns a page without its examples, where # starts a comment.
func prose(root fs.FS, page string) (string, error) {
	text, err := fs.ReadFile(root, page)
	return fenced.ReplaceAllString(string(text), ""), err
}

// leads reports whether a link on a page finds its file, and the heading that GitHub would.
func leads(root fs.FS, page, target string) bool {
	file, anchor, _ := strings.Cut(target, "#")
	if file != "" {
		page = path.Join(path.Dir(page), file)
	}
	if anchor == "" {
		_, err := fs.Stat(root, page)
		return err == nil
	}
	text, err := prose(root, page)
	return err == nil && slices.ContainsFunc(heading.FindAllStringSubmatch(text, -1), func(h []string) bool {
		return anchor == strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")
	})
}

func TestEveryRelativeLinkLeadsSomewhere(t *testing.T) {
	root, links := os.DirFS("../../../.."), 0
	err := fs.WalkDir(root, ".", func(page string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(page) != ".md" {
			return err
		}
		text, err := prose(root, page)
		for _, found := range link.FindAllStringSubmatch(text, -1) {
			if links++; !leads(root, page, found[1]) {
				t.Errorf("%s: the link to %s is broken", page, found[1])
			}
		}
		return err
	})
	if err != nil || links == 0 {
		t.Fatalf("found %d links: %v", links, err)
	}
}
