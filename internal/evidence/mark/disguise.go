package mark

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/render"
)

// A disguise is added with an empty key, so it is one mark whatever its words. One ham
// that has it then shows that the site's correspondents write that way.

func findStyledName(m *render.Message, add func(key, text string)) {
	if isStyled(m.FromName) {
		add("", m.FromName)
	}
}

func findStyledSubject(m *render.Message, add func(key, text string)) {
	if isStyled(m.Subject) {
		add("", m.Subject)
	}
}

func findLookAlikes(m *render.Message, add func(key, text string)) {
	for _, text := range [...]string{m.FromName, m.Subject} {
		if isMixed(text) {
			add("", text)
		}
	}
}

func findImpossibleAddress(m *render.Message, add func(key, text string)) {
	if isImpossible(m.From) {
		add("", m.From)
	}
}

func findHiddenText(m *render.Message, add func(key, text string)) {
	const least = 800 // bytes, which is far more than the preview line that newsletters hide
	if len(m.Hidden) > max(least, len(m.Text)) {
		add("", m.Hidden)
	}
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
