package config

import (
	"errors"
	"fmt"
	"strings"
)

// unknown returns the error for a key or section that does not exist, with the
// one that was probably meant.
func unknown(key string, isSection bool, settings []setting) error {
	section, name := splitKey(strings.ToLower(key))
	best, bestCost := "", 0
	consider := func(known, shown string, penalty int) {
		d := distance(name, known)
		if len(name) >= 3 && strings.Contains(known, name) {
			d = min(d, 2)
		} else if d > 1+len(known)/4 {
			return
		}
		if cost := 2*d + penalty; best == "" || cost < bestCost {
			best, bestCost = shown, cost
		}
	}
	for _, s := range settings {
		switch in, known := splitKey(s.key); {
		case isSection && section == "":
			if in != "" {
				consider(in, "["+in+"]", 0)
			}
		case in == section:
			consider(known, known, 0)
		case in == "":
			consider(known, known+", above the first section", 1)
		default:
			consider(known, known+" under ["+in+"]", 1)
		}
	}
	what := "unknown key"
	if isSection {
		what = "unknown section"
	}
	if best == "" {
		return errors.New(what + "; `sought-milter config print` lists them all")
	}
	return fmt.Errorf("%s; did you mean %s?", what, best)
}

func splitKey(key string) (section, name string) {
	if section, name, ok := strings.Cut(key, "."); ok {
		return section, name
	}
	return "", key
}

// distance is the Levenshtein distance, in bytes.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
