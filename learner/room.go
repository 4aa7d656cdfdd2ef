package learner

import (
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A room bounds the part of a window that one source or one campaign may take, so that
// a flood cannot push the past out. It serves one batch.
type room struct {
	config   *config.Config
	ledger   *ledger
	admitted map[uint32]int // by trigram: the spam samples of the batch that have it
}

func (l *Learner) room() *room { return &room{l.live.Load().config, l.ledger, map[uint32]int{}} }

// enoughCopies is the reason for refusing a sample that would add nothing.
const enoughCopies = "enough-copies"

const (
	// maxCopies is how many trap samples may have the very same words. One source may send
	// half of them, which leaves room for the second source that a rule needs.
	maxCopies = 10

	// A source may fill a twentieth of the spam, and the near copies of one text a hundredth.
	sourceShare, campaignShare = 20, 100
	minNearCopies              = 20

	// maxHamCopies keeps the count of a trigram's vetoes below the most that the index holds,
	// from which it would not come down.
	maxHamCopies = 500
)

// isFull reports whether more spam, after that which is pending, would push older spam out.
func (r *room) isFull(kind store.Kind, pending int) bool {
	return kind == store.Spam && r.ledger.totals.records[store.Spam]+pending >= r.config.Samples.MaxSpam
}

// overQuota reports whether a source has sent its share to traps, today or in all.
func (r *room) overQuota(source string, now time.Time) bool {
	window, daily, arrivals := r.config.Samples.MaxSpam, r.config.Traps.SourceDaily, r.ledger.spam.trapped[source]
	if len(arrivals) >= max(window/sourceShare, min(daily, window/2), 1) {
		return true
	}
	today := 0
	for _, t := range arrivals {
		if now.Sub(t).Abs() < 24*time.Hour {
			today++
		}
	}
	return today >= daily
}

// hasExactCopies reports whether enough spam has the very same words. While ham cancels
// them, further trap hits are the evidence that can set it aside.
func (r *room) hasExactCopies(next *store.Record, words []gram.Word) bool {
	keys, most := copyKeys(next, words), maxCopies
	if r.ledger.isMostlyVetoed(words) {
		most *= 2
	}
	return r.ledger.spam.copies[keys[0]] >= most || r.ledger.spam.copies[keys[1]] >= most/2
}

// admit reports whether there is room for one more near copy of a sample, and counts it if so.
func (r *room) admit(next *store.Record) bool {
	if next.Kind == store.Ham {
		common := 0
		for _, trigram := range next.Grams {
			if r.ledger.index.Vetoes.Count(trigram) >= maxHamCopies {
				common++
			}
		}
		return common == 0 || 10*common < 9*len(next.Grams)
	}
	trigrams := gram.Distinct(gram.Split(next.Text).Words)
	most := max(r.config.Samples.MaxSpam/campaignShare, minNearCopies)
	if hashesOf(next.Tokens).payload() != 0 {
		most *= 5 // many campaigns put their files under the same few words
	}
	if r.isCrowded(trigrams, most) {
		return false
	}
	for _, trigram := range trigrams {
		r.admitted[trigram]++
	}
	return true
}

// isCrowded reports whether at least that many samples have half of the trigrams that could count, or nearly
// all of the trigrams. The first leaves out a list's footer, and the second holds even if ham has the text.
func (r *room) isCrowded(trigrams []uint32, samples int) bool {
	var crowded, unvetoed, crowdedUnvetoed int
	for _, trigram := range trigrams {
		_, inForce := r.ledger.index.Echoes.Get(trigram)
		_, aside := r.ledger.aside.Echoes.Get(trigram)
		isCrowded := inForce+aside+r.admitted[trigram] >= samples
		if isCrowded {
			crowded++
		}
		if !r.ledger.index.Vetoes.Has(trigram) {
			unvetoed++
			if isCrowded {
				crowdedUnvetoed++
			}
		}
	}
	return crowdedUnvetoed > 0 && 2*crowdedUnvetoed >= unvetoed || crowded > 0 && 100*crowded >= 85*len(trigrams)
}

// isMostlyVetoed reports whether ham and bans have half of a text's trigrams.
func (lg *ledger) isMostlyVetoed(words []gram.Word) bool {
	trigrams := gram.Distinct(words)
	all := len(trigrams)
	return all > 0 && 2*len(slices.DeleteFunc(trigrams, lg.index.Vetoes.Has)) <= all
}
