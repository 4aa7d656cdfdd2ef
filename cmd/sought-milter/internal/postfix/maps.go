package postfix

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
)

const milterMaps = "smtpd_milter_maps"

// A rule is an entry of a table in smtpd_milter_maps. Its text is head, then the
// milters, then tail.
type rule struct {
	text, head, tail string
	clients          string
	milters          []string
}

// checkMaps checks that every rule which replaces a door's list has the milter too.
func (r *review) checkMaps(d door) {
	param := r.source(d.Service, milterMaps)
	returnPort := func(d door) bool { return d.role == returning && d.Command == "smtpd" }
	for _, table := range r.List(param) {
		kind, name, _ := strings.Cut(strings.TrimPrefix(table, "proxy:"), ":")
		rules, inFile, err := r.rules(kind, name)
		if err != nil {
			r.advise(Warning, "milter-maps",
				fmt.Sprintf("cannot tell whether %s keeps mail from the milter: %v", milterMaps, err),
				"see that each result of "+table+" has "+r.ours(d))
		}
		for _, rule := range rules {
			loopback, private := reach(rule.clients)
			// Turning milters off for this machine is one way to spare a filter's return port.
			if slices.ContainsFunc(rule.milters, r.isOurs) || loopback && slices.ContainsFunc(r.doors, returnPort) {
				continue
			}
			level := Fault
			if private && d.role != afterProxy {
				level = Warning
			}
			others := without(rule.milters, func(item string) bool { return strings.EqualFold(item, "DISABLE") })
			cured := rule.head + strings.Join(insert(others, r.ours(d)), ", ") + rule.tail
			edit := Edit{File: name, Old: rule.text, New: cured}
			if !inFile {
				tables := r.items(param, func(item string) bool { return item == table })
				tables[slices.Index(tables, table)] = strings.Replace(table, rule.text, cured, 1)
				edit = r.set(param, tables...)
			} else if !slices.Contains([]string{"cidr", "regexp", "pcre", "texthash"}, kind) {
				edit.Table = kind
			}
			r.add(level, "milter-maps", fmt.Sprintf("%s has %s for %s, in place of a list with the milter",
				milterMaps, strings.Join(rule.milters, ", "), rule.clients), edit)
		}
	}
}

// reach tells from a rule's key whether its clients are all on this machine, and
// whether they are all within the site.
func reach(clients string) (loopback, private bool) {
	host, bits, _ := strings.Cut(strings.NewReplacer("[", "", "]", "").Replace(clients), "/")
	addr, _ := netip.ParseAddr(host)
	network, err := netip.ParsePrefix(host + "/" + cmp.Or(bits, fmt.Sprint(addr.BitLen())))
	if err != nil || network.Bits() < 7 {
		return false, false
	}
	return addr.IsLoopback(), addr.IsLoopback() || addr.IsPrivate()
}

// rules lists a table whose text can be read, in a file or in its own name.
func (c *Config) rules(kind, name string) (rules []rule, inFile bool, err error) {
	switch {
	case kind == "static":
		return []rule{{text: name, head: "{ ", tail: " }", clients: "every client", milters: Split(unbrace(name))}}, false, nil
	case kind == "inline":
		for _, text := range Split(unbrace(name)) {
			key, value, _ := strings.Cut(unbrace(text), "=")
			key = strings.TrimSpace(key)
			rules = append(rules, rule{text, "{ " + key + " = ", " }", key, Split(value)})
		}
		return rules, false, nil
	case !strings.HasPrefix(name, "/") ||
		!slices.Contains(strings.Fields("cidr regexp pcre texthash hash btree lmdb cdb dbm"), kind):
		return nil, false, fmt.Errorf("%s:%s cannot be listed", kind, name)
	}
	content, err := os.ReadFile(cmp.Or(c.copies[name], name))
	// A line goes on in those that start with white space, past any comments.
	logicalLine := regexp.MustCompile(`(?m)^(([^\s#]\S*)[ \t]*)(.*(?:(?:\n[ \t]*(?:#.*)?)*\n[ \t]+[^\s#].*)*)`)
	comment := regexp.MustCompile(`\n[ \t]*#.*`)
	for _, m := range logicalLine.FindAllStringSubmatch(string(content), -1) {
		if key := strings.ToLower(m[2]); key != "if" && key != "endif" {
			head := m[1]
			if head == m[2] {
				head += " "
			}
			rules = append(rules, rule{m[0], head, "", m[2], Split(comment.ReplaceAllString(m[3], ""))})
		}
	}
	return rules, true, err
}
