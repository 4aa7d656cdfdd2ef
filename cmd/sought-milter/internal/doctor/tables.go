package doctor

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
)

// tables looks keys up in Postfix's tables. Each table is asked once, for all the
// keys that any recipient could need, so a thousand traps cost no more processes
// than one. After an error nothing more is found.
type tables struct {
	*postfix.Config
	keys    []string
	answers map[string]map[string]string
	stale   []string // tables that were not rebuilt after an edit
	err     error
}

func newTables(p *postfix.Config, recipients []recipient) *tables {
	var keys []string
	for _, r := range recipients {
		keys = append(keys, r.mapKeys(true)...)
		keys = append(keys, nobody+"@"+r.domain)
		keys = append(keys, r.accessKeys(true)...)
		keys = append(keys, domainKeys(r.domain, false)...)
	}
	slices.Sort(keys)
	return &tables{Config: p, keys: append(slices.Compact(keys), "*"), answers: map[string]map[string]string{}}
}

func (t *tables) ask(ctx context.Context, table string) map[string]string {
	if answers, asked := t.answers[table]; asked || t.err != nil {
		return answers
	}
	answers, stale, err := t.Lookup(ctx, table, t.keys...)
	if stale {
		t.stale = append(t.stale, table)
	}
	t.answers[table], t.err = answers, err
	return answers
}

// find returns the value of the first key that any of the tables has. A table of
// patterns is given only the whole key, which comes first.
func (t *tables) find(ctx context.Context, names, keys []string) (string, bool) {
	for i, key := range keys {
		for _, table := range names {
			if i > 0 && (strings.Contains(table, "regexp:") || strings.Contains(table, "pcre:")) {
				continue
			}
			if value, found := t.ask(ctx, table)[key]; found {
				return value, true
			}
		}
	}
	return "", false
}

// listed reports whether a parameter such as mydestination covers a domain.
func (t *tables) listed(ctx context.Context, param, domain string) bool {
	keys := []string{domain}
	if param == "relay_domains" {
		keys = domainKeys(domain, t.matchesSubdomains(param))
	}
	for _, item := range t.domainList(t.Param(param), 0) {
		pattern, negated := strings.CutPrefix(item, "!")
		found := slices.Contains(keys, strings.ToLower(pattern))
		if strings.Contains(pattern, ":") && !strings.HasPrefix(pattern, "[") {
			_, found = t.find(ctx, []string{pattern}, keys)
		}
		if found {
			return !negated
		}
	}
	return false
}

// domainList splits a list, with each /file in it replaced by its content.
func (t *tables) domainList(value string, depth int) []string {
	const maxDepth = 8 // a file may name itself
	var items []string
	for line := range strings.Lines(value) {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			continue
		}
		for _, item := range postfix.Split(line) {
			if !strings.HasPrefix(item, "/") || depth == maxDepth {
				items = append(items, item)
				continue
			}
			content, err := os.ReadFile(item)
			if t.err == nil {
				t.err = err
			}
			items = append(items, t.domainList(string(content), depth+1)...)
		}
	}
	return items
}

func (t *tables) matchesSubdomains(feature string) bool {
	return slices.Contains(t.List("parent_domain_matches_subdomains"), feature)
}

// domainKeys returns a domain and its parents, which are written with a leading
// dot unless bare.
func domainKeys(domain string, bare bool) []string {
	keys := []string{domain}
	for {
		var more bool
		if _, domain, more = strings.Cut(domain, "."); !more {
			return keys
		}
		if bare {
			keys = append(keys, domain)
		} else {
			keys = append(keys, "."+domain)
		}
	}
}
