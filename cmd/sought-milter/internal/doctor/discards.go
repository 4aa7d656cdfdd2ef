package doctor

import (
	"bytes"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
)

const sinkDomain = "@" + traplist.SinkDomain

// checkDiscards looks for wanted mail that Postfix would throw away with the traps'.
func (e *exam) checkDiscards(ctx context.Context, p *postfix.Config, entries []string) {
	path := e.Config.Traps.Map
	written, _ := os.ReadFile(path) // with none, nothing is discarded
	if table, _ := traplist.Map(entries); bytes.Contains(written, []byte(sinkDomain)) && !bytes.Equal(written, table) {
		e.add(Fault, "trap-map-stale",
			"the list of traps has changed since "+path+" was written, so Postfix may discard mail that is not a trap's",
			"sought-milter traps sync")
		return
	}
	e.checkExceptions(ctx, p, entries)
	e.checkShadows(ctx, p, entries)
}

// checkExceptions follows the aliases of each excepted address. Postfix looks up
// their targets too, and one of those may be a trap.
func (e *exam) checkExceptions(ctx context.Context, p *postfix.Config, entries []string) {
	var next []recipient
	origin := map[recipient]string{}
	reach := func(addr, from string) {
		if !strings.Contains(addr, "@") {
			addr += "@" + p.Param("myorigin")
		}
		if r := parseRecipient(p, addr); origin[r] == "" && !r.wholeDomain {
			origin[r], next = from, append(next, r)
		}
	}
	for _, entry := range entries {
		if addr, excepted := strings.CutPrefix(entry, "!"); excepted && !strings.HasPrefix(addr, "/") {
			reach(addr, addr)
		}
	}
	const maxDepth = 8 // a pattern can rewrite an address for ever
	for range maxDepth {
		now, t := next, newTables(p, next)
		next = nil
		for _, r := range now {
			value, _ := t.find(ctx, t.List("virtual_alias_maps"), r.mapKeys(strings.EqualFold(r.domain, p.Param("myorigin"))))
			targets, addr := postfix.Split(value), r.addresses()[0]
			if slices.ContainsFunc(targets, func(target string) bool { return strings.HasSuffix(target, sinkDomain) }) {
				e.add(Fault, "exception-discarded",
					origin[r]+" is excepted from the traps, but virtual_alias_maps discards its mail as that of "+addr,
					"sought-milter traps add '!"+addr+"'; or, in a table of your own, alias that address to itself")
				continue
			}
			for _, target := range targets {
				reach(target, origin[r])
			}
		}
	}
}
