package index

import (
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
)

// Marks counts, for each mark and each authenticated sender, the ham samples that
// have it and the sources whose spam has it. One source is one witness, however
// much it sends.
type Marks struct {
	counts *table[uint64]
	copies *table[uint64] // spam samples, by mark and source
	ham    atomic.Int64
}

// Get returns how many sources of spam and how many ham samples have the mark.
func (m *Marks) Get(mark uint32) Tally { return unpack(m.counts.get(mark)) }

// Ham returns how many ham samples have been counted.
func (m *Marks) Ham() int { return int(m.ham.Load()) }

// AddHam counts the distinct marks of a ham sample, or with by = -1 takes them out.
func (m *Marks) AddHam(marks []uint32, by int) {
	m.Ban(marks, by)
	m.ham.Add(int64(by))
}

// Ban is AddHam for marks that a person has ruled out.
func (m *Marks) Ban(marks []uint32, by int) {
	m.counts.update(marks, func(_ uint32, v uint64) uint64 { return v + Tally{Ham: by}.pack() })
}

// AddSpam is AddHam for a spam sample from a source.
func (m *Marks) AddSpam(marks []uint32, source uint32, by int) {
	for _, mark := range marks {
		changed := false
		m.copies.update([]uint32{mark ^ source}, func(_ uint32, n uint64) uint64 {
			changed = n == 0 || n+uint64(by) == 0
			return n + uint64(by)
		})
		if changed {
			m.counts.update([]uint32{mark}, func(_ uint32, v uint64) uint64 {
				// Where two pairs share a hash, the last to leave may be the one that never counted.
				if by < 0 && unpack(v).Spam == 0 {
					return v
				}
				return v + Tally{Spam: by}.pack()
			})
		}
	}
}

// Sender returns the authenticated samples of a sender. Any ham from the given address
// of theirs counts too: a mailbox does not always keep the proof.
func (ix *Index) Sender(name, address string) Tally {
	samples := ix.Marks.Get(mark.OfSender(name))
	if address != "" && samples.Ham == 0 {
		samples.Ham = ix.Tokens.Get(token.Sender(address)).Ham
	}
	return samples
}

// HasUnmarkedHam reports whether ham from an address, given as a token and as a
// mark, was stored without marks.
func (ix *Index) HasUnmarkedHam(addressToken, addressMark uint32) bool {
	return ix.Marks.Ham() < ix.Tokens.Samples().Ham && ix.Tokens.Get(addressToken).Ham > ix.Marks.Get(addressMark).Ham
}

// markedHam is how much ham with marks makes up for any amount without.
const markedHam = 200

// MarksVetted reports whether the ham has had its say on marks. Ham that was stored
// without them cannot show that a logo or a Subject is honest.
func (ix *Index) MarksVetted() bool { return ix.Marks.Ham() >= min(ix.Tokens.Samples().Ham, markedHam) }

// BuildsVetted is MarksVetted for the traits that kits are made of.
func (ix *Index) BuildsVetted() bool {
	return ix.Builds.Samples() >= min(ix.Tokens.Samples().Ham, markedHam)
}
