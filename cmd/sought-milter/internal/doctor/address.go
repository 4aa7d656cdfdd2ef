package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/internal/base/address"
)

const (
	// maxNamed bounds the findings of one kind: more are likely to have one cause.
	maxNamed  = 10
	mendAbove = "mend those above, and run doctor again"
	askAsRoot = "run doctor as root; if the table is missing for Postfix too, make it with postmap"
)

// CheckAddress says whether addr counts as a trap and, if it does, whether
// Postfix accepts mail for it.
func (s Site) CheckAddress(ctx context.Context, addr string) ([]Finding, error) {
	e, err := s.begin()
	if err != nil {
		return nil, err
	}
	addr = strings.TrimSuffix(strings.Trim(addr, "<> "), ".")
	written, whose := e.traps, "the running daemon"
	if _, err := e.askDaemon(ctx); errors.Is(err, errNoDaemon) {
		whose = "the settings (no daemon was reached)"
	} else if err != nil {
		return nil, err
	}

	reports := slices.Concat(s.Config.Reports.Spam, s.Config.Reports.Ham)
	switch trap := matching(e.traps, addr); {
	case trap == "" && matching(written, addr) != "":
		e.add(Warning, "not-reloaded", addr+" is not a trap yet: the settings have it, but the running daemon does not",
			reloadDaemon)
	case trap == "":
		e.ok("not-a-trap", "%s is not a trap: it matches nothing in %s, or is excepted", addr, whose)
	case matching(reports, addr) != "":
		e.ok("not-a-trap", "%s is not a trap: it matches %s, but takes reports instead", addr, trap)
	default:
		e.ok("trap", "%s is a trap: it matches %s in %s", addr, trap, whose)
		if s.usesPostfix() {
			if p := e.readPostfix(ctx); p != nil {
				e.checkRecipients(ctx, p, []string{addr})
				e.checkShadows(ctx, p, []string{addr})
			}
		}
	}
	return e.findings, ctx.Err()
}

// matching returns the first pattern that covers addr, or "" if none does or an
// exception spares it.
func matching(patterns []string, addr string) string {
	if all, err := address.Parse(patterns); err != nil || !all.Contains(addr) {
		return ""
	}
	for _, pattern := range patterns {
		if set, err := address.Parse([]string{pattern}); err == nil && set.Contains(addr) {
			return pattern
		}
	}
	return ""
}

func (e *exam) checkTraps(ctx context.Context, p *postfix.Config, traps []string) {
	var plain, regexps []string
	for _, trap := range traps {
		if strings.HasPrefix(trap, "/") {
			regexps = append(regexps, trap)
		} else if !strings.HasPrefix(trap, "!") {
			plain = append(plain, trap)
		}
	}
	e.checkRecipients(ctx, p, plain)
	if len(regexps) > 0 {
		e.ok("traps-unchecked", "regexp traps such as %s can only be checked by example: sought-milter doctor ADDRESS",
			regexps[0])
	}
}

// checkRecipients checks that Postfix accepts each user@domain or @domain.
func (e *exam) checkRecipients(ctx context.Context, p *postfix.Config, traps []string) {
	recipients := make([]recipient, len(traps))
	for i, trap := range traps {
		recipients[i] = parseRecipient(p, trap)
	}
	t := newTables(p, recipients)
	refused := 0
	for i, r := range recipients {
		why := t.refusal(ctx, r)
		if t.err != nil {
			e.add(Warning, "traps-unchecked", fmt.Sprintf("cannot tell whether Postfix accepts the traps: %v", t.err), askAsRoot)
			return
		}
		if why == nil {
			continue
		}
		if refused++; refused <= maxNamed {
			e.add(Fault, "trap-rejected",
				fmt.Sprintf("Postfix keeps mail for the trap %s from the milter: %s", traps[i], why.reason), why.cure)
		}
	}
	for _, table := range t.stale {
		e.add(Warning, "table-stale", "Postfix's table "+table+" is older than its source file",
			"postmap "+table+", or newaliases for a table of aliases")
	}
	switch {
	case refused > maxNamed:
		e.add(Fault, "trap-rejected", fmt.Sprintf("and likewise for %d more traps", refused-maxNamed), mendAbove)
	case refused == 0 && len(traps) == 1:
		e.ok("traps-accepted", "Postfix accepts mail for %s", traps[0])
	case refused == 0 && len(traps) > 1:
		e.ok("traps-accepted", "Postfix accepts mail for all %d traps", len(traps))
	}
}
