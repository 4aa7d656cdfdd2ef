package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
)

// A Shadow is mail that a trap takes, and that Postfix would otherwise deliver, or might.
type Shadow struct {
	Entry string // of the list of traps
	// Address is the mailbox or alias that loses its mail. It is empty where no table names one: under a
	// catch-all, or where the tables do not tell.
	Address string
	Reason  string
}

func (s Shadow) String() string {
	if s.Address == "" {
		return s.Entry + ": " + s.Reason
	}
	return s.Address + ": " + s.Reason
}

// DiscardsTraps reports whether the settings have trap mail thrown away.
func DiscardsTraps(cfg *config.Config) bool { return cfg.Traps.Map != "" || cfg.Traps.Discard }

// NewShadows is [Shadows] for the Postfix that the settings lead to.
func NewShadows(ctx context.Context, cfg *config.Config, before, after []string) ([]Shadow, error) {
	if len(widenings(before, after)) == 0 { // sparing an address must work even where Postfix cannot be asked
		return nil, nil
	}
	p, err := trapsPostfix(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return Shadows(ctx, p, cfg.Traps.Map, before, after)
}

// trapsPostfix reads the Postfix that takes the traps' mail: the one beside traps.map, or else the usual one.
func trapsPostfix(ctx context.Context, cfg *config.Config) (*postfix.Config, error) {
	table := cfg.Traps.Map
	if table == "" {
		return postfix.Read(ctx, "")
	}
	if _, err := os.Stat(filepath.Join(filepath.Dir(table), "main.cf")); err == nil {
		return postfix.Read(ctx, filepath.Dir(table))
	}
	p, err := postfix.Read(ctx, "")
	if err == nil && trapTable(p, table) == "" {
		err = errors.New("no Postfix on this machine has traps.map in its virtual_alias_maps")
	}
	return p, err
}

// trapTable returns the name by which Postfix knows the file of traps.map, or "".
func trapTable(p *postfix.Config, file string) string {
	for _, table := range p.List("virtual_alias_maps") {
		_, name, _ := strings.Cut(strings.TrimPrefix(table, "proxy:"), ":")
		if file != "" && disk.Resolve(name) == disk.Resolve(file) {
			return table
		}
	}
	return ""
}

// Shadows returns the mail that Postfix stops delivering when the list of traps changes from before to after.
// TrapMap is the file of traps.map, which is left out of the question.
func Shadows(ctx context.Context, p *postfix.Config, trapMap string, before, after []string) ([]Shadow, error) {
	traps, err := address.Parse(after)
	if err != nil || traps.Len() == 0 {
		return nil, err
	}
	s := &survey{Config: p, trapTable: trapTable(p, trapMap), listings: map[string]listing{}}
	var suspects []suspect
	for _, entry := range widenings(before, after) {
		suspects = append(suspects, s.suspects(ctx, entry, traps)...)
	}

	recipients := make([]recipient, len(suspects))
	for i, suspect := range suspects {
		recipients[i] = suspect.recipient
	}
	t := s.tables(recipients)
	var shadows []Shadow
	for _, suspect := range suspects {
		shadow := Shadow{Entry: suspect.entry}
		reason, named := t.delivery(ctx, suspect.recipient)
		if t.err != nil {
			return shadows, t.err
		}
		if named && !suspect.wholeDomain {
			shadow.Address = suspect.addresses()[0]
		}
		shadow.Reason = reason
		if reason != "" && !slices.Contains(shadows, shadow) {
			shadows = append(shadows, shadow)
		}
	}
	return append(shadows, s.doubts...), nil
}

// widenings returns the patterns by which after takes more mail: its new traps, and the exceptions that it lacks.
func widenings(before, after []string) (patterns []string) {
	for _, entry := range traplist.Without(after, before) {
		if !strings.HasPrefix(entry, "!") {
			patterns = append(patterns, strings.TrimSpace(entry))
		}
	}
	for _, entry := range traplist.Without(before, after) {
		if strings.HasPrefix(entry, "!") {
			patterns = append(patterns, entry[1:])
		}
	}
	return patterns
}

// A survey finds the addresses in Postfix's tables that a domain or a regexp covers.
type survey struct {
	*postfix.Config
	trapTable string
	listings  map[string]listing // by table
	doubts    []Shadow
}

type listing struct {
	keys []string
	err  error
}

// A suspect is an address to ask Postfix about, because of an entry.
type suspect struct {
	recipient
	entry string
}

// tables returns tables in which the traps' own finds nothing.
func (s *survey) tables(recipients []recipient) *tables {
	t := newTables(s.Config, recipients)
	t.answers[s.trapTable] = nil
	return t
}

func (s *survey) suspects(ctx context.Context, entry string, traps *address.Set) (suspects []suspect) {
	if !strings.HasPrefix(entry, "@") && !strings.HasPrefix(entry, "/") {
		if !traps.Contains(entry) {
			return nil
		}
		return []suspect{{parseRecipient(s.Config, entry), entry}}
	}

	covered, _ := address.Parse([]string{entry}) // it comes from a valid list
	domain := traplist.Domain(entry)
	keys := s.keys(ctx, entry, domain)
	domains := []string{domain}
	if domain == "" {
		domains = s.domains(keys)
	}
	for _, domain := range domains {
		// A name that nobody has shows a catch-all, or a domain whose users Postfix does not know.
		suspects = append(suspects, suspect{parseRecipient(s.Config, "@"+domain), entry})
	}
	for _, key := range keys {
		addresses := []string{key}
		if !strings.Contains(key, "@") { // a local user, who has that name at each local domain
			addresses = nil
			for _, domain := range domains {
				addresses = append(addresses, key+"@"+domain)
			}
		}
		for _, addr := range addresses {
			if covered.Contains(addr) && traps.Contains(addr) {
				suspects = append(suspects, suspect{parseRecipient(s.Config, addr), entry})
			}
		}
	}
	return suspects
}

// keys lists the tables that can name a user of domain, or of any domain if that is empty.
func (s *survey) keys(ctx context.Context, entry, domain string) (keys []string) {
	classes := addressClasses
	if domain != "" {
		class, _ := s.tables([]recipient{parseRecipient(s.Config, "@"+domain)}).classOf(ctx, domain)
		classes = []addressClass{class}
	}
	params := slices.Clone(rewritingMaps)
	for _, class := range classes {
		params = append(params, class.recipients)
	}
	for _, param := range params {
		for _, table := range s.List(param) {
			l, listed := s.listings[table]
			if !listed && table != s.trapTable {
				l.keys, l.err = s.Keys(ctx, table)
				s.listings[table] = l
			}
			keys = append(keys, l.keys...)
			doubt := Shadow{Entry: entry, Reason: fmt.Sprintf("cannot tell whom it covers: %v", l.err)}
			if l.err != nil && !slices.Contains(s.doubts, doubt) {
				s.doubts = append(s.doubts, doubt)
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// domains returns the site's domains, as far as its settings and the keys of its tables name them.
func (s *survey) domains(keys []string) []string {
	t, found := s.tables(nil), map[string]bool{}
	for _, class := range addressClasses {
		for _, item := range t.domainList(s.Param(class.domains), 0) {
			if !strings.ContainsAny(item, ":!") {
				found[strings.ToLower(item)] = true
			}
		}
	}
	for _, key := range keys {
		_, domain := address.Split(key)
		if domain != "" {
			found[domain] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// checkShadows looks for a mailbox or alias that has been given a trap's address. It says nothing against a trap
// under a catch-all or in a relayed domain, since the admin had to force that one.
func (e *exam) checkShadows(ctx context.Context, p *postfix.Config, entries []string) {
	if trapTable(p, e.Config.Traps.Map) == "" && !e.Config.Traps.Discard {
		return
	}
	shadows, err := Shadows(ctx, p, e.Config.Traps.Map, nil, entries)
	if err != nil {
		e.add(Warning, "traps-unchecked", fmt.Sprintf("cannot tell whether a trap takes a user's mail: %v", err), askAsRoot)
	}
	named := 0
	for _, s := range shadows {
		if s.Address == "" {
			continue
		}
		if named++; named > maxNamed {
			continue
		}
		cure := "sought-milter traps add '!" + s.Address + "'"
		if e.isInTrapFile(s.Address) {
			cure = "sought-milter traps remove '" + s.Address + "'"
		}
		e.add(Fault, "trap-shadows", fmt.Sprintf("%s is a trap, so its mail is learned as spam and can be discarded, but %s",
			s.Address, s.Reason), cure+"; or, if nobody reads it, take it out of Postfix's table")
	}
	if named > maxNamed {
		e.add(Fault, "trap-shadows", fmt.Sprintf("and likewise for %d more addresses", named-maxNamed), mendAbove)
	}
	unsure := slices.IndexFunc(shadows, func(s Shadow) bool { return s.Address == "" })
	if unsure >= 0 {
		e.ok("traps-unchecked", "see for yourself that no user has the trap %s", shadows[unsure])
	}
}

func (e *exam) isInTrapFile(addr string) bool {
	inFile := traplist.Without(e.traps, e.Config.Traps.Addresses)
	return len(traplist.Without([]string{addr}, inFile)) == 0
}
