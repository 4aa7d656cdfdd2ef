package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

const envPrefix = "SOUGHT_"

// variable returns the name that a key has in the environment.
func variable(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// environment sets the keys that have a variable. A name that is no key's is a
// mistake only if it is close to one: the prefix is not ours alone, since
// Kubernetes makes SOUGHT_MILTER_PORT and more for a service of our name.
func (l *loader) environment(environ []string) {
	const slip = 2 // letters
	for _, entry := range environ {
		name, written, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(name, envPrefix) {
			continue
		}
		off := func(s setting) int { return distance(strings.ToUpper(name), variable(s.key)) }
		s := slices.MinFunc(l.settings, func(a, b setting) int { return off(a) - off(b) })
		if name == variable(s.key) {
			l.fromEnv[s.key] = true
			if err := s.setText(strings.TrimSpace(written)); err != nil {
				l.fail(s.key, err)
			}
		} else if off(s) <= slip {
			l.mistakes = append(l.mistakes,
				mistake{name: name, err: fmt.Errorf("unknown variable; did you mean %s?", variable(s.key))})
		}
	}
}

// setText sets a value from a variable, which has no type but that of its key.
func (v value) setText(written string) error {
	switch v.get().(type) {
	case string:
		return v.set(written)
	case []any:
		if !strings.HasPrefix(written, "[") {
			return v.set(splitList(written))
		}
	}
	var parsed map[string]any
	if _, err := toml.Decode("value = "+written, &parsed); err != nil || len(parsed) != 1 {
		return v.set(written) // which says what the key needs
	}
	return v.set(parsed["value"])
}

// splitList splits at commas and line ends. An item that has a comma needs the
// file's form of a list.
func splitList(written string) (items []any) {
	for item := range strings.FieldsFuncSeq(written, func(r rune) bool { return r == ',' || r == '\n' }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
