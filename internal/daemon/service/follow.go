package service

import (
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// Follow is the store's side of following mailboxes: it keeps the notes and learns
// from the sightings. Package follow reads the mailboxes.
type Follow struct {
	*core
	keyMu sync.Mutex // so that two sources do not each make the key of keyed
}

// A Sign is what a user's handling of a message says of it.
type Sign uint8

// The signs. Their numbers are stored.
const (
	NoSign  Sign = iota
	Kept         // read, and still there a week on
	Valued       // answered or flagged
	Left         // read in Junk, and still there a week on
	Junked       // put in Junk, or marked as junk
	Rescued      // taken out of Junk, or marked as not junk
)

// Label returns Ham or Spam, or "" for NoSign.
func (s Sign) Label() Label {
	switch s {
	case Kept, Valued, Rescued:
		return Ham
	case Left, Junked:
		return Spam
	default:
		return ""
	}
}

// Act reports whether the user did more than leave the message where it was.
func (s Sign) Act() bool { return s == Valued || s == Junked || s == Rescued }

// A Memory is all that a pass over one account needs from the store.
type Memory struct {
	User    uint64 // stands for the account
	Notes   []Note
	Horizon Horizon
	Shares  map[Label]int // the most samples that one account may have taught
}

// userShare is the part of a window that one account may fill: 1 in 4.
const userShare = 4

// An AccountName is the Name and the User of an account.Account.
type AccountName struct{ Account, User string }

// Recall returns what is remembered of an account.
func (f *Follow) Recall(a AccountName) (Memory, error) {
	// Expiry sets the store's clock, which must not first be read from old samples.
	if _, err := f.learner.Expire(); err != nil {
		return Memory{}, err
	}
	samples := f.Settings().Config.Samples
	m := Memory{
		Horizon: f.horizon(),
		Shares:  map[Label]int{Ham: max(samples.MaxHam/userShare, 1), Spam: max(samples.MaxSpam/userShare, 1)},
	}
	var err error
	if m.User, err = f.keyed(a.Account); err == nil {
		err = f.noteOwner(m.User, a.User)
	}
	if err == nil {
		err = f.eachNote(userPrefix(m.User), func(_ string, n Note) { m.Notes = append(m.Notes, n) })
	}
	return m, err
}

// A Sighting is a note that has changed.
type Sighting struct {
	Note     Note
	Raw      []byte // the message, if Note.Taught is to be learned
	Withdraw bool   // Note.Sample is to be taken back
}

// Sightings are of one user's mail.
type Sightings struct {
	User uint64
	List []Sighting
}

// Inferred is the output of `follow --json`.
type Inferred struct {
	Ham        int `json:"ham"`
	Spam       int `json:"spam"`
	Relabelled int `json:"relabelled"` // samples that had the other label

	Notes []Note `json:"-"` // the note of each sighting as stored, without its places
}

// Infer learns from the sightings and then stores their notes. Cut short between
// the two, it is called again with the same signs, and those change nothing.
func (f *Follow) Infer(in Sightings) (Inferred, error) {
	const origin = "follow"
	samples, err := f.samplesOf(in.List, origin)
	if err == nil {
		err = f.discountSweeps(in.List, samples)
	}
	if err != nil {
		return Inferred{}, err
	}
	inferences := make([]learner.Inference, len(in.List))
	for i, seen := range in.List {
		if samples[i] != nil || seen.Withdraw {
			arrived := time.Unix(min(seen.Note.Arrived, f.now().Unix()), 0)
			inferences[i] = learner.Inference{
				Sample: samples[i], Arrived: arrived, Act: seen.Note.Taught.Act(), Rescued: seen.Note.Taught == Rescued,
				Earlier: seen.Note.Sample,
			}
		}
	}
	var outcomes []learner.Outcome
	err = safely(func() (err error) {
		outcomes, err = f.learner.Infer(in.User, inferences)
		return err
	})
	if err != nil {
		return Inferred{}, f.wrote(err)
	}

	var result Inferred
	var entries []store.Entry
	for i, seen := range in.List {
		note, o := seen.Note, outcomes[i]
		if seen.Withdraw || o.Refused != "" {
			note.Sample = store.ID{}
		} else if samples[i] != nil {
			note.Sample = samples[i].StoredID()
		}
		if samples[i] != nil {
			result.count(note.Taught.Label(), o)
			if summary := f.tally(origin, outcomes[i:i+1]); o.Replaced {
				f.log.Info("sample", "id", samples[i].ID(), "label", note.Taught.Label(), origin, summary)
			}
		}
		entries = append(entries, note.entry(in.User))
		note.Places = nil
		result.Notes = append(result.Notes, note)
	}
	return result, f.wrote(f.store.Write(entries...))
}

// samplesOf returns a sample for each sighting that has a message, and nil for the others.
func (f *Follow) samplesOf(list []Sighting, origin string) ([]*learner.Sample, error) {
	settings, samples := f.Settings(), make([]*learner.Sample, len(list))
	for _, sign := range []Sign{Kept, Valued, Left, Junked, Rescued} {
		var messages []mailbox.Message
		var places []int
		for i, seen := range list {
			if len(seen.Raw) > 0 && seen.Note.Taught == sign {
				messages = append(messages, mailbox.Message{Path: "a followed message", Raw: seen.Raw})
				places = append(places, i)
			}
		}
		made, err := mapSafely(messages, func(raw []byte) *learner.Sample {
			if sign == Kept || sign == Valued {
				return settings.ownWords(raw, origin)
			}
			return settings.sample(raw, sign.Label(), origin)
		})
		if err != nil {
			return nil, err
		}
		for i, sample := range made {
			samples[places[i]] = sample
		}
	}
	return samples, nil
}

func (r *Inferred) count(label Label, o learner.Outcome) {
	switch {
	case o.Replaced:
		r.Relabelled++
	case o.Duplicate || o.Refused != "":
	case label == Ham:
		r.Ham++
	default:
		r.Spam++
	}
}
