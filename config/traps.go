package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// TrapFile returns the file that the traps command edits: traps.file, or else
// one in the state folder, which need not exist. It is empty if neither is set.
func (c *Config) TrapFile() string {
	if c.Traps.File != "" || c.State == "" {
		return c.Traps.File
	}
	return filepath.Join(c.State, "traps.txt")
}

// TrapList returns traps.addresses and then the entries in [Config.TrapFile],
// which it reads afresh. That file has one a line. A # starts a comment at the
// start of a line or after a space. An entry that starts with ! is an exception.
func (c *Config) TrapList() ([]string, error) {
	traps, path := slices.Clone(c.Traps.Addresses), c.TrapFile()
	// A state folder that is missing or shut is for the store to complain of.
	if _, err := os.Stat(path); c.Traps.File == "" && err != nil {
		return traps, nil
	}
	content, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("read traps: %w", err)
	}
	for i, line := range strings.Split(content, "\n") {
		trap := address.OnLine(line)
		if trap == "" {
			continue
		}
		if err := checkAddress(trap); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		traps = append(traps, trap)
	}
	return traps, nil
}
