package guard

import (
	"strings"

	"github.com/sought-milter/sought-milter/render"
)

// Addressees returns the addresses that m's header says it was sent or delivered to.
func Addressees(m *render.Message) []string {
	const most = 64
	var found []string
	for _, name := range []string{"Delivered-To", "X-Original-To", "Envelope-To", "To", "Cc"} {
		for _, value := range m.Header.Values(name) {
			for word := range strings.FieldsFuncSeq(value, func(r rune) bool { return strings.ContainsRune(" \t<>(),;:\"", r) }) {
				if at := strings.IndexByte(word, '@'); at > 0 && at < len(word)-1 && len(found) < most {
					found = append(found, strings.Trim(word, "'"))
				}
			}
		}
	}
	return found
}
