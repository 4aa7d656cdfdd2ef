package auth

import (
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/render"
)

// methods is a set of the methods of RFC 8601 that can prove a From domain.
type methods uint8

const (
	byDKIM methods = 1 << iota
	bySPF
	byDMARC
	allMethods = byDKIM | bySPF | byDMARC
)

func methodNamed(name string) methods {
	switch name, _, _ = strings.Cut(name, "/"); { // drop its version
	case is(name, "dkim"):
		return byDKIM
	case is(name, "spf"):
		return bySPF
	case is(name, "dmarc"):
		return byDMARC
	}
	return 0
}

// findings is what results say of one From domain, by method.
type findings struct{ passed, undecided, failed methods }

// proof weighs the findings, and reports whether they settle anything. A failed
// DMARC always counts: nobody gains by forging one.
func (f findings) proof(believed methods) (p Proof, found bool) {
	switch {
	case f.failed&byDMARC != 0:
		return None, true
	case f.passed&believed != 0:
		return Verified, true
	case f.undecided&byDKIM != 0:
		return Unchecked, true
	}
	return None, f.failed&byDKIM != 0
}

func (f *findings) add(r result, from origin) {
	ours := from.aligned(r.identity)
	switch {
	case is(r.outcome, "pass"):
		// For mail from a subdomain, Rspamd names the domain whose DMARC policy it found.
		if ours && (r.method != byDMARC || domainOf(r.identity) == from.domain || domainOf(r.identity) == from.organisation) {
			f.passed |= r.method
		}
	case !ours && r.identity != "":
	case is(r.outcome, "temperror") || is(r.outcome, "policy"): // policy: sound, but weak
		f.undecided |= r.method
	case r.method == byDKIM || is(r.outcome, "fail"):
		f.failed |= r.method
	}
}

// nearestHop returns what the nearest trusted host found. Its filters may each
// add a field, so it reads from the topmost trusted field down to the next
// Received, and believes the first field that speaks of each method. DMARC is
// checked last and so stands first: lower down, it is not ours.
//
// A trusted host must remove incoming fields that bear its name (section 5).
// In case it does not, a lower field never overrules a higher one.
func nearestHop(h render.Header, from origin, trusts func(host string) bool) (f findings) {
	var settled methods
	var buffer [8]result
	found := false
	for _, line := range h {
		if found && is(line.Name, "Received") {
			break
		}
		if !is(line.Name, "Authentication-Results") {
			continue
		}
		host, results, none := parseResults(line.Value, buffer[:0])
		if !trusts(host) {
			continue
		}
		if found = true; none {
			break
		}
		before := settled
		for _, r := range results {
			if r.method&before == 0 {
				f.add(r, from)
			}
			settled |= r.method | byDMARC
		}
	}
	return f
}

// A result is one method's part of an Authentication-Results field.
type result struct {
	method   methods // one, or none for a method that is of no use here
	outcome  string
	identity string // the domain or address that it is about
	final    bool   // no later property replaces the identity
}

// parseResults reads the grammar of RFC 8601 section 2.2, and appends to
// results. none says that nothing was checked. Exchange names no host.
func parseResults(value string, results []result) (host string, _ []result, none bool) {
	var buffer [16]string
	words, first := buffer[:0], true
	none = true
	finish := func() {
		if first && len(words) > 0 && !strings.Contains(words[0], "=") {
			host = strings.Trim(words[0], `"`)
		} else if r := parseResult(words); r.outcome != "" {
			if none = false; r.method != 0 {
				results = append(results, r)
			}
		}
		words, first = words[:0], false
	}
	for t := range field.Tokens(value) {
		switch t.Kind {
		case field.Word:
			words = append(words, t.Text)
		case field.Semicolon:
			finish()
		case field.Comment:
		}
	}
	finish()
	return host, results, none
}

func parseResult(words []string) (r result) {
	name, outcome, words := cutPair(words)
	r = result{method: methodNamed(name), outcome: outcome}
	for len(words) > 0 && r.method != 0 && !r.final {
		var key, value string
		switch key, value, words = cutPair(words); {
		case r.method == byDKIM && is(key, "header.d"),
			r.method == bySPF && is(key, "smtp.mailfrom"),
			r.method == byDMARC && is(key, "header.from"):
			r.identity, r.final = strings.Trim(value, `"`), true
		case r.method == byDKIM && is(key, "header.i") && r.identity == "":
			r.identity = strings.Trim(value, `"`)
		}
	}
	if is(r.identity, "none") { // Exchange's word for no domain
		r.identity = ""
	}
	return r
}

// cutPair takes key=value from words. Space may stand on either side of the "=".
func cutPair(words []string) (key, value string, rest []string) {
	if len(words) == 0 {
		return "", "", nil
	}
	key, value, found := strings.Cut(words[0], "=")
	if rest = words[1:]; !found && len(rest) > 0 && rest[0][0] == '=' {
		value, found, rest = rest[0][1:], true, rest[1:]
	}
	if found && value == "" && len(rest) > 0 && !strings.Contains(rest[0], "=") {
		value, rest = rest[0], rest[1:]
	}
	return key, value, rest
}
