package traplist

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/base/disk"
)

const heading = "# Written by `sought-milter traps`. Changes here are lost.\n"

// The table sends the traps' mail to Sink, and main.cf has Postfix discard that.
const (
	SinkDomain = "spamtrap.invalid"
	Sink       = "trap@" + SinkDomain
)

// Map returns a regexp_table(5) for virtual_alias_maps, and the traps that it
// cannot hold. Postfix throws away what the table matches, outgoing mail too,
// so where it cannot match exactly as the daemon does, it matches less.
func Map(entries []string) (table []byte, leftOut []string) {
	var conditions, traps, all []string
	exact := true
	for _, entry := range entries {
		entry, exception := strings.CutPrefix(strings.TrimSpace(entry), "!")
		pattern, ok := postfixPattern(entry, !exception)
		if exception {
			exact = exact && ok
			conditions = append(conditions, "if !/"+pattern+"/\n")
			// The daemon takes the extension off for a regexp, which Postfix cannot.
			if strings.HasPrefix(entry, "/") {
				conditions = append(conditions, `if !/\+/`+"\n")
			}
			continue
		}
		if all = append(all, entry); ok {
			traps = append(traps, "/"+pattern+"/ "+Sink+"\n")
		} else {
			leftOut = append(leftOut, entry)
		}
	}
	if !exact {
		return []byte(heading), all
	}
	endings := slices.Repeat([]string{"endif\n"}, len(conditions))
	return []byte(heading + strings.Join(slices.Concat(conditions, traps, endings), "")), leftOut
}

// IsForeign reports whether a table holds what someone else wrote, and so must not be replaced.
func IsForeign(table string) bool {
	return strings.TrimSpace(table) != "" && !strings.HasPrefix(table, heading)
}

func postfixPattern(entry string, needsDomain bool) (pattern string, ok bool) {
	if expr, isRegexp := strings.CutPrefix(entry, "/"); isRegexp {
		return posix(strings.TrimSuffix(expr, "/"), needsDomain)
	}
	local, domain := address.Split(entry)
	switch {
	case local == "":
		return "^[^@%!]+@" + quote(domain) + "$", true // the others route mail onwards
	case strings.Contains(local[1:], "+"):
		return "^" + quote(local+"@"+domain) + "$", true
	}
	return "^" + quote(local) + `(\+[^@]*)?@` + quote(domain) + "$", true
}

func quote(text string) string {
	return strings.NewReplacer("/", `\/`, `\]`, "]", `\}`, "}").Replace(regexp.QuoteMeta(text))
}

// Sync rewrites traps.map, if one is set, and reloads the Postfix whose main.cf
// is beside it. The notes say what is left for the admin to do.
func Sync(ctx context.Context, cfg *config.Config) (notes []string, err error) {
	path := cfg.Traps.Map
	if path == "" {
		return nil, nil
	}
	unlock, err := lock(path)
	if err != nil {
		return nil, fmt.Errorf("traps.map: %w", err)
	}
	defer unlock()
	entries, err := cfg.TrapList()
	if err != nil {
		return nil, err
	}
	table, leftOut := Map(entries)
	for _, entry := range leftOut {
		notes = append(notes, entry+` is not in Postfix's map, so make Postfix accept its mail yourself. `+
			`There a regexp must end in a domain, as /^a[0-9]+@example\.org$/ does, and none may use \b`)
	}
	old, err := os.ReadFile(path)
	switch {
	case err != nil:
		return notes, fmt.Errorf("traps.map: %w", err)
	case IsForeign(string(old)):
		return notes, fmt.Errorf("traps.map: %s was not written by sought-milter; name a new file", path)
	case bytes.Equal(old, table):
		return notes, nil
	}
	if err := replace(disk.Resolve(path), table); err != nil {
		return notes, err
	}
	note, err := reload(ctx, filepath.Dir(path))
	if note != "" {
		notes = append(notes, note)
	}
	return notes, err
}

// reload is needed because each Postfix process reads a regexp table only once.
func reload(ctx context.Context, dir string) (note string, err error) {
	if _, err := os.Stat(filepath.Join(dir, "main.cf")); err != nil {
		return `traps.map is not beside a main.cf, so run "postfix reload" yourself`, nil
	}
	program, err := exec.LookPath("postfix")
	if err != nil {
		program = "/usr/sbin/postfix" // cron's PATH lacks it
	}
	if exec.CommandContext(ctx, program, "-c", dir, "status").Run() != nil {
		return `Postfix was not reloaded; if it runs, run "postfix reload" as root`, nil
	}
	if output, err := exec.CommandContext(ctx, program, "-c", dir, "reload").CombinedOutput(); err != nil {
		return "", fmt.Errorf("postfix reload: %w: %s", err, bytes.TrimSpace(output))
	}
	return "", nil
}
