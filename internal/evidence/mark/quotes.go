package mark

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/render"
)

// Quoting tells what the writer of a message wrote from what they quote or forward.
type Quoting struct {
	Own []uint32 // the sorted trigrams of their own words in the body

	// Quotes are a few hashes that stand for the rest. Spam keeps them, so that
	// a pitch dressed up as a quotation is known for that the next time.
	Quotes []uint32
}

// QuotingOf returns the Quoting of a message, which is zero if it quotes nothing.
func QuotingOf(m *render.Message) (q Quoting) {
	const most = 8
	own := original.OwnWords(m)
	if own.Text == m.Text && own.Extra == m.Extra {
		return q
	}
	q.Own = bodyTrigrams(own)
	for _, trigram := range bodyTrigrams(m) {
		if !q.IsOwn(trigram) && len(q.Quotes) < most {
			q.Quotes = append(q.Quotes, trigram*0x9e3779b1+4)
		}
	}
	return q
}

// IsOwn reports whether the writer's own words have a trigram.
func (q Quoting) IsOwn(trigram uint32) bool {
	_, found := slices.BinarySearch(q.Own, trigram)
	return found
}

func bodyTrigrams(m *render.Message) []uint32 {
	return gram.Distinct(gram.Split(m.Text + "\n\n" + m.Extra).Words)
}
