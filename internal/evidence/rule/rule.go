// Package rule defines a mined rule, as the learner makes and stores it and the
// matcher applies it.
package rule

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
)

// A Rule is a passage that spam from several sources shares and no ham has.
//
// A passage can run to hundreds of words, and one changed word would defeat an
// exact match. So a rule hits when its key, a short stretch of the passage, is
// found; then every part of the passage that the message has counts as evidence.
type Rule struct {
	ID      string          `json:"id"`
	Passage pattern.Pattern `json:"passage"`
	Key     pattern.Pattern `json:"key"` // starts with three words in a row
	Samples int             `json:"samples"`
	Sources int             `json:"sources"`

	// SampleSize is the median size of those samples, as gram.Doc.Size.
	SampleSize int `json:"sample_size"`

	// Approved is worked out from the stored approvals whenever rules go live.
	Approved bool `json:"-"`
}

// Armed reports whether the key still has a trigram that is not vetoed. A rule
// whose key is in a ham sample or a ban hits nothing.
func (r *Rule) Armed(vetoed func(trigram uint32) bool) bool {
	return slices.ContainsFunc(r.Key, func(run pattern.Run) bool {
		for i := 2; i < len(run.Words); i++ {
			if !vetoed(gram.Triple(run.Words[i-2], run.Words[i-1], run.Words[i])) {
				return true
			}
		}
		return false
	})
}
