// Package index is the in-memory side of the samples: which trigrams ham has
// used, which spam sample last used a trigram, and how often each token and mark
// was seen.
//
// Every entry is a count, so taking a sample out undoes exactly what putting it
// in did, and the content does not depend on the order of arrival. Readers take
// no lock and never wait. Each table allows one writer at a time.
package index

import (
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
)

// An Index holds all that is known of the samples.
type Index struct {
	Vetoes *Vetoes
	Echoes *Echoes
	Tokens *Tokens
	Marks  *Marks
	Builds kit.Ham
	Listed senderlist.Lists
}

// New returns an empty Index.
func New() *Index {
	return &Index{
		Vetoes: &Vetoes{newTable[uint32]()},
		Echoes: newEchoes(),
		Tokens: &Tokens{counts: newTable[uint64]()},
		Marks:  &Marks{counts: newTable[uint64](), copies: newTable[uint64]()},
	}
}

// Vetoes counts, for each trigram, the ham samples and bans that hold it.
type Vetoes struct{ counts *table[uint32] }

// maxVetoes is the most that fits a slot. A count that gets there stays until
// the next start: a trigram in a thousand ham is not about to become evidence.
const maxVetoes = 1<<(32-keyBits) - 1

// Has reports whether any ham sample or ban holds the trigram.
func (v *Vetoes) Has(trigram uint32) bool { return v.counts.get(trigram) != 0 }

// Count returns how many ham samples and bans hold the trigram, up to about a thousand.
func (v *Vetoes) Count(trigram uint32) int { return int(v.counts.get(trigram)) }

// Len returns about how many distinct trigrams there are. It is for the writer.
func (v *Vetoes) Len() int { return v.counts.len() }

// AppendHas appends Has of each trigram, faster than asking one by one.
func (v *Vetoes) AppendHas(has []bool, trigrams []uint32) []bool {
	for count := range v.counts.values(trigrams) {
		has = append(has, count != 0)
	}
	return has
}

// Add counts the distinct trigrams of one ham sample or ban.
func (v *Vetoes) Add(trigrams []uint32) {
	v.counts.update(trigrams, func(_, n uint32) uint32 { return min(n+1, maxVetoes) })
}

// Remove undoes Add.
func (v *Vetoes) Remove(trigrams []uint32) {
	v.counts.update(trigrams, func(_, n uint32) uint32 {
		if n == maxVetoes {
			return n
		}
		return n - 1
	})
}

// A Tally is a count of spam and ham samples.
type Tally struct{ Spam, Ham int }

// tallyBits is the width of each half of a packed Tally: two million samples.
const tallyBits = 21

func (t Tally) pack() uint64 { return uint64(t.Spam<<tallyBits + t.Ham) }

func unpack(v uint64) Tally { return Tally{int(v >> tallyBits), int(v & (1<<tallyBits - 1))} }

// Tokens counts, for each token, the samples that hold it.
type Tokens struct {
	counts              *table[uint64]
	samples             atomic.Uint64
	spamTotal, hamTotal atomic.Int64
}

// Get returns how many samples hold the token.
func (t *Tokens) Get(token uint32) Tally { return unpack(t.counts.get(token)) }

// AppendAll appends Get of each token, faster than asking one by one.
func (t *Tokens) AppendAll(tallies []Tally, tokens []uint32) []Tally {
	for v := range t.counts.values(tokens) {
		tallies = append(tallies, unpack(v))
	}
	return tallies
}

// Samples returns how many samples there are.
func (t *Tokens) Samples() Tally { return unpack(t.samples.Load()) }

// Total returns the sum of all tokens' counts.
func (t *Tokens) Total() Tally { return Tally{int(t.spamTotal.Load()), int(t.hamTotal.Load())} }

// Add counts the distinct tokens of one sample: by is 1 under its label, or -1
// to take the sample out again.
func (t *Tokens) Add(tokens []uint32, by Tally) {
	delta := by.pack()
	t.counts.update(tokens, func(_ uint32, v uint64) uint64 { return v + delta })
	t.samples.Add(delta)
	t.spamTotal.Add(int64(by.Spam * len(tokens)))
	t.hamTotal.Add(int64(by.Ham * len(tokens)))
}
