package review

import (
	"bytes"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Doubted is a ham sample that no person has vouched for.
type Doubted struct {
	ID store.ID
	label.Provenance
	Trigrams    []uint32
	Figure      float64 // its token figure by all the other samples
	Established bool    // its sender is
	InForce     bool    // so the vetoes count it
}

// leastCopy and leastRepeated are the trigrams that ham must lose to spam before it
// is taken for a copy, or for spam because of its token figure.
const leastCopy, leastRepeated = 4, 8

// Suspicious reports whether the ham is worth a contest, given how many of its trigrams spam has.
func (d *Doubted) Suspicious(inSpam int) bool {
	return inSpam >= leastCopy && 2*inSpam >= len(d.Trigrams) || d.readsLikeSpam()
}

func (d *Doubted) readsLikeSpam() bool {
	return d.Figure >= likeSpam && d.Authority == label.Guess && !d.Established
}

// voters counts users, each once, up to mostVoters.
type voters struct {
	users []voter
	most  int // the votes on any one sample
}

type voter struct {
	user  uint64
	votes int // 1, or 2 if their sample has more
}

const mostVoters = 64

func (v *voters) add(p label.Provenance) {
	v.most = max(v.most, p.Votes)
	votes := min(p.Votes, 2)
	if i := slices.IndexFunc(v.users, func(u voter) bool { return u.user == p.User }); i >= 0 {
		v.users[i].votes = max(v.users[i].votes, votes)
	} else if len(v.users) < mostVoters {
		v.users = append(v.users, voter{p.User, votes})
	}
}

// votes returns their votes, of which each user has at least the given number.
func (v *voters) votes(least int) (sum int) {
	for _, u := range v.users {
		sum += max(u.votes, least)
	}
	return max(sum, v.most)
}

// A contest is over one trigram that only doubted ham has.
type contest struct {
	inForce     int // the doubted samples that veto it now
	keepers     voters
	rescuers    voters
	rescued     int64 // when a user last moved it out of Junk, or 0
	established bool

	junkers  voters
	traps    int // and reports
	byPerson bool
	witness  *Spam
}

// oppose counts spam that has the trigram. A rescue answers all that came before it,
// so that one correction ends a mistake.
func (c *contest) oppose(s *Spam) {
	if s.Decided <= c.rescued {
		return
	}
	switch {
	case s.isUsers():
		c.junkers.add(s.Provenance)
	// A mail program may send a report for every message that its user files in Junk.
	case s.Authority == label.Person && s.Origin != label.FromReport:
		c.byPerson = true
	default:
		c.traps++
	}
	if c.witness == nil || bytes.Compare(s.ID[:], c.witness.ID[:]) < 0 {
		c.witness = s
	}
}

// lost reports whether the spam has the better evidence.
func (c *contest) lost() bool {
	const move = 2 // votes; leaving mail where it is has 1
	switch {
	case c.byPerson:
		return true
	case c.established:
		return false
	case c.rescued != 0:
		return move*c.traps+c.junkers.votes(move) > c.rescuers.votes(move)
	default:
		return c.traps > 0 || c.junkers.votes(move) > c.keepers.votes(1)
	}
}

// Contradicted returns a finding for each doubted ham that is to be set aside. vetoes counts
// the ham in force that has a trigram, and spam is the spam in force.
//
// Wording that any other ham has, such as a footer, is no part of the contest.
func Contradicted(doubted []Doubted, vetoes func(trigram uint32) int, spam []*Spam) map[store.ID]Finding {
	var contested gram.Set
	var contests []contest
	for i := range doubted {
		for _, trigram := range doubted[i].Trigrams {
			n, added := contested.Add(trigram)
			if added {
				contests = append(contests, contest{})
			}
			contests[n].support(&doubted[i])
		}
	}
	eachHolder(spam, &contested, func(s *Spam, n int) { contests[n].oppose(s) })

	findings := map[store.ID]Finding{}
	for i := range doubted {
		d := &doubted[i]
		own, lost, by := 0, 0, store.ID{}
		for _, trigram := range d.Trigrams {
			c := &contests[contested.Find(trigram)]
			if vetoes(trigram) > c.inForce {
				continue
			}
			own++
			if c.lost() {
				lost, by = lost+1, c.witness.ID
			}
		}
		switch {
		case lost >= leastCopy && 2*lost >= own:
			findings[d.ID] = Finding{Reason: CopyOfSpam, By: by}
		case lost >= leastRepeated && d.readsLikeSpam():
			findings[d.ID] = Finding{Reason: LikeSpam, By: by}
		case d.readsLikeSpam():
			findings[d.ID] = Finding{WordingOnly: true}
		}
	}
	return findings
}

func (c *contest) support(d *Doubted) {
	if d.InForce {
		c.inForce++
	}
	c.established = c.established || d.Established
	if d.Authority == label.Guess {
		c.keepers.add(d.Provenance)
	} else {
		c.rescuers.add(d.Provenance)
		c.rescued = max(c.rescued, d.Decided)
	}
}

// eachHolder calls fn once for each spam sample and each trigram of the set that it has,
// with the trigram's number in the set.
func eachHolder(spam []*Spam, set *gram.Set, fn func(s *Spam, n int)) {
	if set.Len() == 0 {
		return
	}
	last := make([]*Spam, set.Len())
	var trigrams []uint32
	for _, s := range spam {
		if s.Mixed { // it may be a reply to all
			continue
		}
		trigrams = gram.AppendTriples(trigrams[:0], s.Words)
		for _, trigram := range trigrams {
			if n := set.Find(trigram); n >= 0 && last[n] != s {
				last[n] = s
				fn(s, n)
			}
		}
	}
}
