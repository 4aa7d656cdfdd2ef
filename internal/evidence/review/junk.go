package review

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Junked is a spam sample that has its label from what users did.
type Junked struct {
	*Spam
	Trigrams []uint32 // sorted, without those that ham has

	Figure      float64 // its token figure by all the other samples
	Established bool    // its sender is
	SoleUser    bool    // all of the site's ham is from the same user
}

// doubt returns why the sample needs something else to agree with it, or "".
func (j *Junked) doubt() Reason {
	const twoUsers = 4 // votes
	switch {
	case j.SignUp:
		return SignUp
	case j.SoleUser || j.Votes >= twoUsers:
		return ""
	case j.Figure < likeHam, j.Established && j.Figure < likeSpam:
		return Unconfirmed
	default:
		return ""
	}
}

// confirmedBy reports whether a near copy is a second opinion.
func (j *Junked) confirmedBy(other *Spam) bool {
	return !other.isUsers() || !j.SignUp && other.User != j.User
}

// Unsupported returns a finding for each junked sample that nothing agrees with: not the
// token statistics, and no near copy from a trap, a person or another user.
func Unsupported(junked []Junked, spam []*Spam) map[store.ID]Finding {
	findings := map[store.ID]Finding{}
	var probes gram.Set
	var owners [][]*Junked // by number in probes
	sizes := map[*Junked]int{}
	for i := range junked {
		j := &junked[i]
		if j.doubt() == "" {
			continue
		}
		findings[j.ID] = Finding{Reason: j.doubt()}
		sketch := SketchOf(j.Trigrams)
		for _, trigram := range sketch.trigrams() {
			n, added := probes.Add(trigram)
			if added {
				owners = append(owners, nil)
			}
			owners[n] = append(owners[n], j)
			sizes[j]++
		}
	}

	var current *Spam
	shared := map[*Junked]int{}
	eachHolder(spam, &probes, func(s *Spam, n int) {
		if s != current {
			current = s
			clear(shared)
		}
		for _, j := range owners[n] {
			shared[j]++
			if 2*shared[j] > sizes[j] && j.confirmedBy(s) {
				delete(findings, j.ID)
			}
		}
	})
	return findings
}

// A Submission is junked mail that one contact form has sent.
type Submission struct {
	ID       store.ID
	Trigrams []uint32 // sorted
}

// Frames returns a finding for each submission of one form. What it shares with one that
// says something else is the form's own wording, which honest enquiries have too.
func Frames(form []Submission) map[store.ID]Finding {
	const (
		compared = 16 // submissions; a flood must not cost its square
		leastOwn = 10 // trigrams; a name and an address change fewer
	)
	findings := map[store.ID]Finding{}
	for i, s := range form {
		var frame []uint32
		for k := 1; k < min(len(form), compared); k++ {
			other := form[(i+k)%len(form)].Trigrams
			shared := slices.DeleteFunc(slices.Clone(s.Trigrams), func(trigram uint32) bool {
				_, found := slices.BinarySearch(other, trigram)
				return !found
			})
			if min(len(s.Trigrams), len(other))-len(shared) >= leastOwn {
				frame = append(frame, shared...)
			}
		}
		findings[s.ID] = (Finding{Frame: gram.Unique(frame)})
		if len(frame) == 0 {
			findings[s.ID] = Finding{Reason: LoneForm}
		}
	}
	return findings
}
