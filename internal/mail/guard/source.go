package guard

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/render"
)

// Client returns the address that handed m to this site: client itself unless
// that is one of the relays, and otherwise the first hop in Received that is
// not. Lower fields are the sender's own and are never read. If the trail ends
// or cannot be read, the answer is the last relay on it.
func Client(m *render.Message, client netip.Addr, relays []netip.Prefix) netip.Addr {
	trusted := func(a netip.Addr) bool {
		return slices.ContainsFunc(relays, func(p netip.Prefix) bool { return p.Contains(a) })
	}
	if client = plain(client); !trusted(client) {
		return client
	}
	for _, value := range m.Header.Values("Received") {
		if keyword(value) != "from" {
			continue // a step within one host
		}
		hop := receivedFrom(value)
		switch {
		case !hop.IsValid():
			return client
		case hop.IsLoopback(): // a relay's own content filter
		case trusted(hop):
			client = hop
		default:
			return hop
		}
	}
	return client
}

// receivedFrom returns the peer's address as the receiver saw it (TCP-info in
// RFC 5321 section 4.4), and not what the peer said in HELO:
//
//	from HELO (name [ADDRESS]) by ...     Postfix, Sendmail
//	from name ([ADDRESS] helo=HELO) by    Exim
//	from [ADDRESS] (helo=HELO) by         Exim, with no name
//	from name (HELO HELO) (ADDRESS) by    qmail
//	from HELO (ADDRESS) by                Exchange
func receivedFrom(value string) netip.Addr {
	// The name is cut at a space, not tokenised: a quote or parenthesis in a
	// HELO must not swallow what follows.
	_, rest := cutWord(strings.ToLower(value))
	name, rest := cutWord(rest)
	var outside netip.Addr
	if strings.HasPrefix(name, "(") {
		rest = name + rest // an empty HELO
	} else if strings.HasPrefix(name, "[") {
		outside = literal(name)
	}
	for t := range field.Tokens(rest) {
		if t.Kind == field.Semicolon || t.Kind == field.Word && t.Text == "by" {
			break
		}
		if t.Kind == field.Word {
			if strings.HasPrefix(t.Text, "[") {
				outside = literal(t.Text)
			}
			continue
		}
		a, exim := commentAddress(t.Text)
		if a.IsValid() {
			return a
		}
		if exim {
			break
		}
	}
	return outside
}

// commentAddress also reports whether it met Exim's helo= or ident=, after
// which everything is the peer's own word.
func commentAddress(text string) (a netip.Addr, exim bool) {
	words := strings.Fields(text)
	for i, w := range words {
		switch {
		case i == 0 && (w == "helo" || w == "ehlo"):
			return a, false
		case strings.HasPrefix(w, "helo=") || strings.HasPrefix(w, "ident="):
			return a, true
		case strings.HasPrefix(w, "[") || len(words) == 1 || i == 0 && strings.Contains(w, "@"):
			if found := literal(w[strings.LastIndexByte(w, '@')+1:]); found.IsValid() {
				a = found
			}
		}
	}
	return a, false
}

func cutWord(s string) (first, rest string) {
	s = strings.TrimLeft(s, space)
	if i := strings.IndexAny(s, space); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

// literal reads an address that may have brackets, an "ipv6:" tag and a port.
func literal(s string) netip.Addr {
	if inner, ok := strings.CutPrefix(s, "["); ok {
		s, _, _ = strings.Cut(inner, "]")
	}
	a, _ := netip.ParseAddr(strings.TrimPrefix(s, "ipv6:")) // the zero Addr on failure
	return plain(a)
}

func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }

// Network returns the source that a belongs to, its /24 or /48, which is what
// one sender can easily hold. It returns "" for the zero Addr.
func Network(a netip.Addr) string {
	if a = plain(a); !a.IsValid() {
		return ""
	}
	bits := 48
	if a.Is4() {
		bits = 24
	}
	return netip.PrefixFrom(a, bits).Masked().String()
}

const space = " \t\r\n"
