package mark

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/render"
)

// OwnTrigrams returns the sorted trigrams of what a message's writer wrote in its body, without what it quotes.
func OwnTrigrams(m *render.Message) []uint32 {
	own := original.OwnWords(m)
	return gram.Distinct(gram.Split(own.Text + "\n\n" + own.Extra).Words)
}

// OfQuotes returns a few hashes that stand for the text which a message quotes or forwards.
// Spam keeps them, so that a pitch dressed up as a quotation is known for that the next time.
func OfQuotes(m *render.Message) (hashes []uint32) {
	const most = 8
	if original.OwnWords(m) == m {
		return nil
	}
	own := OwnTrigrams(m)
	for _, trigram := range gram.Distinct(gram.Split(m.Text + "\n\n" + m.Extra).Words) {
		if _, isOwn := slices.BinarySearch(own, trigram); !isOwn && len(hashes) < most {
			hashes = append(hashes, trigram*0x9e3779b1+4)
		}
	}
	return hashes
}
