package config

import (
	"bytes"
	"fmt"
	"io"
	"regexp"

	"github.com/BurntSushi/toml"
)

// Write writes every setting as TOML that [Load] accepts. Passwords in
// cluster.url are replaced, so the output is safe to paste into a bug report
// once the traps are taken out.
func (c *Config) Write(w io.Writer) error {
	var b bytes.Buffer
	current := ""
	for _, s := range c.settings() {
		section, name := splitKey(s.key)
		if section != current {
			fmt.Fprintf(&b, "\n[%s]\n", section)
			current = section
		}
		if err := toml.NewEncoder(&b).Encode(map[string]any{name: s.get()}); err != nil {
			return fmt.Errorf("write setting %s: %w", s.key, err)
		}
	}
	_, err := b.WriteTo(w)
	return err
}

// redact hides the passwords of a URL, in its query and before its host. It
// works on the text, so it covers a URL that does not parse too. A user with
// no password is hidden, as some clients take that for the password.
func redact(url string) string {
	url = regexp.MustCompile(`(?i)([?&][^=&]*pass[^=&]*=)[^&]*`).ReplaceAllString(url, "${1}xxxxx")
	return regexp.MustCompile(`(?s)(://(?:[^:@/]*:)?).*@`).ReplaceAllString(url, "${1}xxxxx@")
}
