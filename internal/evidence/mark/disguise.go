package mark

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// The disguises are marks that need no spam sample: tricks whose use is to get past
// filters. Each is one mark whatever its words, so one ham that has it shows that
// the site's correspondents write that way.
const (
	StyledSubject Kind = "styled-subject"
	StyledName    Kind = "styled-name"
	LookAlikes    Kind = "look-alikes"
	Impossible    Kind = "impossible-address"
	HiddenText    Kind = "hidden-text"
)

// minHidden is far more than the preview line that newsletters hide, in bytes.
const minHidden = 800

// AppendDisguises appends the disguises that m wears.
func AppendDisguises(marks []Mark, m *render.Message) []Mark {
	add := func(kind Kind, worn bool, text string) {
		if worn {
			marks = append(marks, Mark{kind, hashOf(kind, ""), text})
		}
	}
	add(StyledName, isStyled(m.FromName), m.FromName)
	add(StyledSubject, isStyled(m.Subject), m.Subject)
	if isMixed(m.FromName) {
		add(LookAlikes, true, m.FromName)
	} else {
		add(LookAlikes, isMixed(m.Subject), m.Subject)
	}
	add(Impossible, isImpossible(m.From), m.From)
	add(HiddenText, len(m.Hidden) > max(minHidden, len(m.Text)), m.Hidden)
	return marks
}

// isStyled reports whether text spells with the mathematical, circled or squared
// alphabets. A formula has such letters too, but not three in a row.
func isStyled(text string) bool {
	run := 0
	for _, r := range text {
		if 0x1D400 <= r && r <= 0x1D6A3 || 0x24B6 <= r && r <= 0x24E9 || 0x1F130 <= r && r <= 0x1F189 {
			run++
		} else {
			run = 0
		}
		if run == 3 {
			return true
		}
	}
	return false
}

// isMixed reports whether a word mixes Latin letters with foreign ones that pass for
// Latin. Whoever really writes Cyrillic or Greek has other letters of it too, and
// does hit the wrong key at times.
func isMixed(text string) (mixed bool) {
	const passForLatin = "аеорсхуіјѕАВСЕНКМОРТХІЈЅ" + "οΑΒΕΖΗΙΚΜΝΟΡΤΥΧ" + "օոսհ"
	latin, foreign := 0, 0 // letters of the word so far
	for _, r := range text {
		switch {
		case 'a' <= r|0x20 && r|0x20 <= 'z':
			latin++
		case r < utf8.RuneSelf:
			latin, foreign = 0, 0
		case strings.ContainsRune(passForLatin, r):
			foreign++
		case unicode.In(r, unicode.Cyrillic, unicode.Greek, unicode.Armenian):
			return false
		default:
			latin, foreign = 0, 0
		}
		mixed = mixed || latin >= 2 && foreign > 0
	}
	return mixed
}

// isImpossible reports whether an address has a domain that no name server could
// hold. A name with no dot is not one: cron writes those.
func isImpossible(address string) bool {
	domain := address[strings.LastIndexByte(address, '@')+1:]
	if strings.HasPrefix(domain, "[") {
		return false
	}
	return strings.Contains(domain, "..") || strings.ContainsFunc(domain, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) && !strings.ContainsRune(".-_", r)
	})
}
