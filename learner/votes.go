package learner

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/store"
)

// Users disagree: one files as junk what another keeps. So an inferred label is
// a vote, in which an act weighs twice as much as leaving a message where it is.
// Ham wins a tie, because a missed spam costs less than a false positive.
const (
	passiveWeight = 1
	actWeight     = 2
)

// votesTable has a ballot under the ID of each sample that users have voted on.
const votesTable = store.Table("votes")

type ballot struct {
	Arrived time.Time      `json:"t"`
	Votes   map[uint64]int `json:"v"` // by user: a weight for ham, or its negative for spam
}

// A doubt is what speaks against a sample, apart from the votes on itself.
type doubt struct {
	automatic string     // spam is really a bounce or the like
	tagged    bool       // ham would be tagged if it came now
	copies    []store.ID // the spam samples that it would then disarm, newest first
}

func (l *Learner) doubt(s *Sample) doubt {
	switch {
	case s == nil:
		return doubt{}
	case s.record.Kind == store.Spam:
		return doubt{automatic: s.automatic()}
	case l.index.Tokens.Samples().Spam == 0 || !l.Matcher().Judge(s.message).Label.Tagged():
		return doubt{}
	}
	var vetoes gram.Set
	for _, trigram := range s.record.Grams {
		vetoes.Add(trigram)
	}
	return doubt{tagged: true, copies: l.Spam(func(_ store.ID, doc gram.Doc) bool { return mostlyIn(doc.Words, &vetoes) })}
}

// mostlyIn reports whether the set has half of a text's trigrams. It tries a few,
// evenly spread, since it is asked of every spam sample.
func mostlyIn(words []gram.Word, set *gram.Set) bool {
	const tries = 16
	tried, found := 0, 0
	for i := 0; i+2 < len(words); i += len(words)/tries + 1 {
		if trigram := gram.Triple(words[i], words[i+1], words[i+2]); trigram != gram.None {
			if tried++; set.Find(trigram) >= 0 {
				found++
			}
		}
	}
	return found > 0 && 2*found >= tried
}

// vote records the user's vote and reports whether its label is in the lead.
// Ham disarms a whole campaign, so it is up against the votes on every copy.
func (p *poll) vote(in Inference, d doubt) (bool, error) {
	id, weight := in.Sample.ID(), passiveWeight
	if in.Act {
		weight = actWeight
	}
	own, err := p.ballot(id)
	if err != nil {
		return false, err
	}
	own.Arrived = latest(own.Arrived, in.Arrived)
	if in.Sample.record.Kind == store.Spam {
		own.Votes[p.user] = -weight
		ham, spam, err := p.tally(id)
		return spam > ham, err
	}
	own.Votes[p.user] = weight

	if len(d.copies) > 0 {
		// The next user who has a copy of their own finds this vote there.
		newest, err := p.ballot(d.copies[0])
		if err != nil {
			return false, err
		}
		if newest.Arrived = latest(newest.Arrived, in.Arrived); newest.Votes[p.user] == 0 {
			newest.Votes[p.user] = weight
		}
	}
	ham, spam, err := p.tally(append(d.copies, id)...)
	if d.tagged && !in.Act {
		// People read spam and leave it. It takes several to outweigh even a trap.
		spam = max(spam, actWeight*max(len(d.copies), 1))
	}
	return ham >= spam, err
}

// tally sums the votes on some samples, counting each user once for each label.
func (p *poll) tally(ids ...store.ID) (ham, spam int, err error) {
	forHam, forSpam := map[uint64]int{}, map[uint64]int{}
	for _, id := range ids {
		b, err := p.readBallot(id)
		if err != nil {
			return 0, 0, err
		}
		for user, weight := range b.Votes {
			forHam[user], forSpam[user] = max(forHam[user], weight), max(forSpam[user], -weight)
		}
	}
	if forHam[p.user] > 0 {
		forSpam[p.user] = 0 // they have changed their mind
	}
	for user := range forHam {
		ham, spam = ham+forHam[user], spam+forSpam[user]
	}
	return ham, spam, nil
}

// ballot returns a ballot to change.
func (p *poll) ballot(id store.ID) (b *ballot, err error) {
	if b, err = p.readBallot(id); err == nil {
		p.ballots[id] = b
	}
	return b, err
}

func (p *poll) readBallot(id store.ID) (*ballot, error) {
	if b := p.ballots[id]; b != nil {
		return b, nil
	}
	b := &ballot{Votes: map[uint64]int{}}
	if err := store.ReadJSON(p.store, votesTable, string(id[:]), b); err != nil {
		return nil, fmt.Errorf("read the votes on sample %s: %w", id, err)
	}
	return b, nil
}

func (p *poll) save() error {
	var entries []store.Entry
	for id, b := range p.ballots {
		entry := store.Entry{Table: votesTable, Key: string(id[:])}
		if len(b.Votes) > 0 {
			var err error
			if entry.Value, err = json.Marshal(b); err != nil {
				return err
			}
		}
		entries = append(entries, entry)
	}
	return p.store.Write(entries...)
}

// ExpireVotes drops the votes on mail that is too old for either window.
func (l *Learner) ExpireVotes() error {
	ham, spam := l.Horizons()
	var expired []store.Entry
	err := l.store.Scan(votesTable, "", func(key string, value []byte) error {
		var b ballot
		if json.Unmarshal(value, &b) != nil || b.Arrived.Before(ham) && b.Arrived.Before(spam) {
			expired = append(expired, store.Entry{Table: votesTable, Key: key})
		}
		return nil
	})
	if err != nil {
		return err
	}
	return l.store.Write(expired...)
}
