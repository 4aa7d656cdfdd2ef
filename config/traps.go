package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// TrapList returns traps.addresses and then the traps in traps.file, which it
// reads afresh. That file has one trap a line. A # starts a comment at the
// start of a line or after a space.
func (c *Config) TrapList() ([]string, error) {
	traps := slices.Clone(c.Traps.Addresses)
	if c.Traps.File == "" {
		return traps, nil
	}
	content, err := readText(c.Traps.File)
	if err != nil {
		return nil, fmt.Errorf("read traps: %w", err)
	}
	for i, line := range strings.Split(content, "\n") {
		// Joining two files leaves a byte-order mark in the middle.
		trap := strings.TrimSpace(cutComment(strings.TrimPrefix(line, "\uFEFF")))
		if trap == "" {
			continue
		}
		if err := checkAddress(trap); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", c.Traps.File, i+1, err)
		}
		traps = append(traps, trap)
	}
	return traps, nil
}

func cutComment(line string) string {
	previous := ' '
	for i, r := range line {
		if r == '#' && unicode.IsSpace(previous) {
			return line[:i]
		}
		previous = r
	}
	return line
}
