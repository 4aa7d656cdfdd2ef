package token

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// A Form is the outward kind of a message. Statistics can only tell spam from
// ham among forms that the ham covers: to a site whose ham holds no newsletters,
// or no Chinese, every newsletter and all Chinese looks like spam.
type Form struct {
	Script string
	HTML   bool
	Bulk   bool // a mailing, as against a letter
	Signed bool // with DKIM, as shops, banks and their mail services sign
}

// FormOf returns the form of m.
func FormOf(m *render.Message) Form {
	has := func(field string) bool { return m.Header.Get(field) != "" }
	f := Form{Script: script(m.Subject, m.Text), HTML: m.HTML}
	// A discussion list has an address for posts.
	f.Bulk = has("List-Unsubscribe-Post") || has("Feedback-ID") || has("List-Unsubscribe") && !has("List-Post") ||
		m.Template
	f.Signed = (f.HTML || f.Bulk) && has("DKIM-Signature")
	return f
}

// Hash returns the token that counts the samples of this form.
func (f Form) Hash() uint32 {
	traits := []byte("---")
	for i, set := range []bool{f.HTML, f.Bulk, f.Signed} {
		if set {
			traits[i] = '+'
		}
	}
	return Hash("form "+string(traits), f.Script)
}

// Unsigned returns the form without its signature. Signed mail counts towards
// both, or a site whose ham is all signed would never cover unsigned spam.
func (f Form) Unsigned() Form {
	f.Signed = false
	return f
}

func (f Form) String() string {
	name := "plain text"
	if f.HTML {
		name = "HTML"
	}
	if f.Bulk {
		name = "bulk " + name
	}
	if f.Signed {
		name = "signed " + name
	}
	if f.Script != latin {
		name += " in " + f.Script + " script"
	}
	return name
}

// List returns the name of the mailing list that m came through, or "".
func List(m *render.Message) string {
	name := cmp.Or(m.Header.Get("List-Id"), m.Header.Get("List-Post"), m.Header.Get("Mailing-List"))
	if _, bracketed, ok := strings.Cut(name, "<"); ok {
		name, _, _ = strings.Cut(bracketed, ">") // the rest is a description (RFC 2919)
	}
	return strings.ToLower(strings.TrimSpace(name))
}

// ListHash returns the token that counts the samples from a mailing list.
func ListHash(list string) uint32 { return Hash("list", list) }

// ListHost returns the domain of the service that runs a mailing list.
func ListHost(list string) string { return Domain(list[strings.LastIndexByte(list, '@')+1:]) }

// ListHostHash returns the token that counts the samples from all the lists of a host.
func ListHostHash(list string) uint32 { return Hash("list host", ListHost(list)) }

const latin = "Latin"

// scripts are those that are told apart, by their names in package unicode.
func scripts() [10]string {
	return [...]string{
		"Han",
		"Hiragana",
		"Hangul",
		"Cyrillic",
		"Greek",
		"Arabic",
		"Hebrew",
		"Thai",
		"Devanagari",
		latin,
	}
}

// Forms lists every form.
func Forms() []Form {
	var forms []Form
	for _, name := range scripts() {
		for traits := range 8 {
			forms = append(forms, Form{name, traits&1 != 0, traits&2 != 0, traits&4 != 0})
		}
	}
	return forms
}

// script names the script that a message opens in. Any other beats Latin from a
// fifth of the letters, since links and footers add Latin to every language.
func script(subject, body string) string {
	const sampled = 400 // characters of each
	names := scripts()
	var counts [len(names)]int
	for _, s := range [...]string{subject, body} {
		for n := 0; n < sampled && s != ""; n++ {
			r, size := utf8.DecodeRuneInString(s)
			s = s[size:]
			if r < utf8.RuneSelf {
				if 'a' <= r|0x20 && r|0x20 <= 'z' {
					counts[len(names)-1]++
				}
				continue
			}
			for i, name := range names {
				if unicode.Is(unicode.Scripts[name], r) {
					counts[i]++
					break
				}
			}
		}
	}
	// Japanese is mostly Han by count; its kana are what tell it from Chinese.
	if han, kana := &counts[0], &counts[1]; 5**kana > *han {
		*han, *kana = 0, *han+*kana
	}
	best, most := latin, counts[len(names)-1]/4
	for i, n := range counts[:len(names)-1] {
		if n > most {
			best, most = names[i], n
		}
	}
	return best
}
