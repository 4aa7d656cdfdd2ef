package postfix

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A milter is an item of smtpd_milters: an address alone, or in braces with
// options of its own.
type milter struct {
	address string
	options []string // name=value
}

func parseMilter(item string) milter {
	var m milter
	for i, part := range Split(unbrace(item)) {
		if i == 0 {
			m.address = part
		} else {
			m.options = append(m.options, compact(unbrace(part)))
		}
	}
	return m
}

func (m milter) String() string {
	if len(m.options) == 0 {
		return m.address
	}
	return "{ " + m.address + ", " + strings.Join(m.options, ", ") + " }"
}

func (m milter) with(name, value string) milter {
	m.options = append(without(m.options, func(o string) bool { return strings.HasPrefix(o, name+"=") }), name+"="+value)
	return m
}

// option returns the milter's own option, or else the parameter that it stands in for.
func (c *Config) option(d door, m milter, name string) string {
	var own string
	for _, o := range m.options {
		if value, ok := strings.CutPrefix(o, name+"="); ok {
			own = value
		}
	}
	return strings.ToLower(cmp.Or(own, c.of(d.caller, "milter_"+name)))
}

func (r *review) isOurs(item string) bool { return r.means(parseMilter(item).address, r.listen) }

// ours returns the item to add to a door's list. Its options leave the other
// milters as they are.
func (r *review) ours(d door) string {
	m := milter{address: r.nameFor(r.listen)}
	if r.option(d, m, "default_action") != "accept" {
		m = m.with("default_action", "accept")
	}
	if r.oldProtocol(d, m) {
		m = m.with("protocol", "6")
	}
	return m.String()
}

func (c *Config) oldProtocol(d door, m milter) bool {
	return !slices.Contains(Split(c.option(d, m, "protocol")), "6")
}

// Other milters are known by the names of their sockets, or by their usual ports.
var (
	verifiers = regexp.MustCompile(`(?i)dkim|dmarc|openarc|spf|:(8891|8893|12301)\b`)
	scanners  = regexp.MustCompile(`(?i)spamd|spamass|amavis|clamav|mimedefang|:(11332|7357)\b`)
)

func placed(item string) bool { return verifiers.MatchString(item) || scanners.MatchString(item) }

// insert puts ours after the verifiers, whose results it reads, and before the
// scanners, which can score its headers and might reject mail for a trap.
func insert(items []string, ours string) []string {
	at := len(items)
	for i, item := range slices.Backward(items) {
		if verifiers.MatchString(item) {
			break
		}
		if scanners.MatchString(item) {
			at = i
		}
	}
	return slices.Insert(slices.Clone(items), at, ours)
}

// connect returns the edits that make a door call the milter, and no other that
// it did not call before.
func (r *review) connect(d door) []Edit {
	if !r.miltersOff(d) {
		param := r.source(d.caller, d.param)
		return []Edit{r.set(param, insert(r.items(param, placed), r.ours(d))...)}
	}
	options := without(Split(r.of(d.Service, overrideOptions)), func(o string) bool { return o == "no_milters" })
	edits := []Edit{
		r.set(d.key(overrideOptions), options...),
		r.set(d.key(d.param), r.ours(d)),
	}
	if r.of(d.Service, milterMaps) != "" {
		edits = append(edits, r.set(d.key(milterMaps)))
	}
	return edits
}

// replace returns the edit that changes the milter's item in a door's list.
func (r *review) replace(d door, m milter) Edit {
	param := r.source(d.caller, d.param)
	items := r.items(param, r.isOurs)
	items[slices.IndexFunc(items, r.isOurs)] = m.String()
	return r.set(param, items...)
}

func (c *Config) miltersOff(d door) bool {
	return c.has(d.Service, overrideOptions, "no_milters")
}

// entry returns the milter as a door's list has it, if the door calls it.
func (r *review) entry(d door) (m milter, called bool) {
	items := Split(r.of(d.caller, d.param))
	if i := slices.IndexFunc(items, r.isOurs); i >= 0 && !r.miltersOff(d) {
		return parseMilter(items[i]), true
	}
	return m, false
}
