package guard

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/idna"
	"golang.org/x/net/publicsuffix"

	"github.com/sought-milter/sought-milter/render"
)

// Vouched reports whether a trusted host's Authentication-Results (RFC 8601)
// shows that m comes from the domain of its From address: by DMARC, or by a
// DKIM or SPF pass that is aligned with it.
//
// A trusted host must remove incoming fields that bear its name (section 5).
// In case it does not, a lower field never overrules a higher one.
func Vouched(m *render.Message, trustedHosts []string) bool {
	from := domainOf(m.From)
	if from == "" || len(m.Header.Values("From")) > 1 {
		return false
	}
	vouched := false
	for _, r := range believedResults(m.Header, trustedHosts) {
		pass := r.outcome == "pass"
		switch r.method {
		case "dmarc":
			if r.outcome == "fail" {
				return false
			}
			vouched = vouched || pass && domainOf(r.properties["header.from"]) == from
		case "dkim":
			signer, ok := r.properties["header.d"]
			if !ok {
				signer = r.properties["header.i"]
			}
			vouched = vouched || pass && aligned(domainOf(signer), from)
		case "spf":
			vouched = vouched || pass && aligned(domainOf(r.properties["smtp.mailfrom"]), from)
		}
	}
	return vouched
}

// believedResults returns what the nearest trusted hop found. Its filters may
// each add a field, so it reads from the topmost trusted field down to the next
// Received, and believes the first field that speaks of each method. DMARC is
// checked last and so stands first: lower down, it is not ours.
func believedResults(h render.Header, trustedHosts []string) (believed []result) {
	var settled map[string]bool
	for _, f := range h {
		if settled != nil && strings.EqualFold(f.Name, "Received") {
			break
		}
		if !strings.EqualFold(f.Name, "Authentication-Results") {
			continue
		}
		host, results := parseResults(f.Value)
		if !slices.ContainsFunc(trustedHosts, func(trusted string) bool { return host != "" && strings.EqualFold(trusted, host) }) {
			continue
		}
		if len(results) == 0 { // "none": nothing was checked
			break
		}
		methods := map[string]bool{}
		for _, r := range results {
			if !settled[r.method] {
				believed = append(believed, r)
			}
			methods[r.method] = true
		}
		if settled == nil {
			settled = map[string]bool{}
		}
		maps.Copy(settled, methods)
		settled["dmarc"] = settled["dmarc"] || methods["dkim"] || methods["spf"]
	}
	return believed
}

// A result is one method's part of an Authentication-Results field, in lower case.
type result struct {
	method, outcome string
	properties      map[string]string
}

// parseResults reads the grammar of RFC 8601 section 2.2.
func parseResults(value string) (host string, results []result) {
	var words []string
	first := true
	finish := func() {
		if first && len(words) > 0 {
			host = strings.Trim(words[0], `"`)
		} else if r, ok := parseResult(words); ok {
			results = append(results, r)
		}
		words, first = words[:0], false
	}
	for t := range tokens(strings.ToLower(value)) {
		switch t.kind {
		case word:
			words = append(words, t.text)
		case semicolon:
			finish()
		case comment:
		}
	}
	finish()
	return host, results
}

func parseResult(words []string) (r result, ok bool) {
	for len(words) > 0 {
		pair := words[0]
		words = words[1:]
		// Space may stand on either side of the "=".
		if len(words) > 0 && !strings.Contains(pair, "=") && strings.HasPrefix(words[0], "=") {
			pair, words = pair+words[0], words[1:]
		}
		key, value, found := strings.Cut(pair, "=")
		if found && value == "" && len(words) > 0 && !strings.Contains(words[0], "=") {
			value, words = words[0], words[1:]
		}
		if !ok {
			if !found {
				return r, false
			}
			method, _, _ := strings.Cut(key, "/") // drop its version
			r, ok = result{method, value, map[string]string{}}, true
		} else if _, repeated := r.properties[key]; !repeated {
			r.properties[key] = strings.Trim(value, `"`)
		}
	}
	return r, ok
}

// domainOf returns the domain of an address or a domain, in ASCII.
func domainOf(s string) string {
	s = strings.TrimRight(s[strings.LastIndexByte(s, '@')+1:], ".>")
	const maxDomain = 255 // RFC 5321 section 4.5.3.1.2
	if len(s) > maxDomain {
		return ""
	}
	if ascii, err := idna.Lookup.ToASCII(s); err == nil {
		return ascii
	}
	return s
}

// aligned is the relaxed alignment of RFC 7489 section 3.1.
func aligned(a, b string) bool {
	if a == b {
		return true
	}
	orgA, errA := publicsuffix.EffectiveTLDPlusOne(a)
	orgB, errB := publicsuffix.EffectiveTLDPlusOne(b)
	return errA == nil && errB == nil && orgA == orgB
}
