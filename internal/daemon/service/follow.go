package service

import (
	"fmt"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/learner"
)

// Follow is the store's side of following mailboxes: it keeps the notes and learns
// from the sightings. Package follow reads the mailboxes.
type Follow struct{ *core }

// A Sign is what a user's handling of a message says of it.
type Sign uint8

// The signs. Their numbers are stored.
const (
	NoSign Sign = iota
	Kept        // read, and still there a week on
	Valued      // answered, flagged or moved out of Junk
	Left        // read in Junk, and still there a week on
	Junked      // put in Junk
)

// Label returns Ham or Spam, or "" for NoSign.
func (s Sign) Label() Label {
	switch s {
	case Kept, Valued:
		return Ham
	case Left, Junked:
		return Spam
	default:
		return ""
	}
}

// Act reports whether the user did more than leave the message where it was.
func (s Sign) Act() bool { return s == Valued || s == Junked }

// A Memory is all that a pass over one account needs from the store.
type Memory struct {
	User    uint64 // stands for the account
	Notes   []Note
	Horizon Horizon
	Shares  map[Label]int // the most samples that one account may have taught
}

// userShare is the part of a window that one account may fill: 1 in 4.
const userShare = 4

// Recall returns what is remembered of an account.
func (f *Follow) Recall(account string) (Memory, error) {
	// Expiry sets the store's clock, which must not first be read from old samples.
	if _, err := f.learner.Expire(); err != nil {
		return Memory{}, err
	}
	samples := f.Settings().Config.Samples
	m := Memory{Horizon: f.horizon(), Shares: map[Label]int{Ham: max(samples.MaxHam/userShare, 1), Spam: max(samples.MaxSpam/userShare, 1)}}
	var err error
	if m.User, err = f.userOf(account); err == nil {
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

	Samples []store.ID `json:"-"` // the Note.Sample of each sighting, as stored
}

// Infer learns from the sightings and then stores their notes. Cut short between
// the two, it is called again with the same signs, and those change nothing.
func (f *Follow) Infer(in Sightings) (Inferred, error) {
	const origin = "follow"
	samples, err := f.samplesOf(in.List, origin)
	if err != nil {
		return Inferred{}, err
	}
	inferences := make([]learner.Inference, len(in.List))
	for i, seen := range in.List {
		if samples[i] != nil || seen.Withdraw {
			arrived := time.Unix(min(seen.Note.Arrived, f.now().Unix()), 0)
			inferences[i] = learner.Inference{Sample: samples[i], Arrived: arrived, Act: seen.Note.Taught.Act(), Earlier: seen.Note.Sample}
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
			note.Sample = samples[i].ID()
		}
		if samples[i] != nil {
			result.count(note.Taught.Label(), o)
			if summary := f.tally(origin, outcomes[i:i+1]); o.Replaced {
				f.log.Info("sample", "id", samples[i].ID(), "label", note.Taught.Label(), origin, summary)
			}
		}
		result.Samples, entries = append(result.Samples, note.Sample), append(entries, note.entry(in.User))
	}
	return result, f.wrote(f.store.Write(entries...))
}

// samplesOf returns a sample for each sighting that has a message, and nil for the others.
func (f *Follow) samplesOf(list []Sighting, origin string) ([]*learner.Sample, error) {
	settings, samples := f.Settings(), make([]*learner.Sample, len(list))
	for _, label := range []Label{Ham, Spam} {
		var messages []mailbox.Message
		var places []int
		for i, seen := range list {
			if len(seen.Raw) > 0 && seen.Note.Taught.Label() == label {
				messages, places = append(messages, mailbox.Message{Path: "a followed message", Raw: seen.Raw}), append(places, i)
			}
		}
		made, err := mapSafely(messages, func(raw []byte) *learner.Sample { return settings.sample(raw, label, origin) })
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

const followTable = store.Table("follow")

// A Pass says how a pass over all accounts ended.
type Pass struct {
	Failures   int  `json:"failures"`
	Relabelled bool `json:"-"`
}

type lastPass struct {
	Pass
	Ended  time.Time `json:"ended"`
	Tidied time.Time `json:"tidied"`
}

func (f *Follow) lastPass() (last lastPass, err error) {
	err = store.ReadJSON(f.store, followTable, "pass", &last)
	return last, err
}

// EndPass notes a pass for Status, and drops what has expired.
func (f *Follow) EndPass(p Pass) error {
	last, err := f.lastPass()
	if err != nil {
		return err
	}
	if p.Relabelled {
		_, err = f.mine() // rules must not outlive their samples
	} else {
		_, err = f.learner.Expire()
	}
	last.Pass, last.Ended = p, f.now()
	if err == nil && last.Ended.Sub(last.Tidied).Abs() > 24*time.Hour {
		last.Tidied, err = last.Ended, f.expireNotes()
	}
	if err != nil {
		return err
	}
	return store.WriteJSON(f.store, followTable, "pass", last)
}

// warnings says when the mailboxes of the settings are not being read.
func (f *Follow) warnings() []Warning {
	const look = "See: journalctl -u sought-milter-follow"
	cfg := f.Settings().Config.Follow
	last, err := f.lastPass()
	switch {
	case len(cfg.Sources) == 0:
		return nil
	case err != nil:
		return []Warning{{"follow-failing", err.Error()}}
	case last.Ended.IsZero():
		return []Warning{{"follow-idle", "the first pass over follow.sources has not ended yet. To see that it runs: systemctl status sought-milter-follow"}}
	case f.now().Sub(last.Ended) > 24*time.Hour+time.Duration(cfg.Every):
		return []Warning{{"follow-idle", "no pass over follow.sources has ended in the last day. Start it: systemctl enable --now sought-milter-follow"}}
	case last.Failures > 0:
		return []Warning{{"follow-failing", fmt.Sprintf("errors in the last pass over the mailboxes: %d. %s", last.Failures, look)}}
	default:
		return nil
	}
}
