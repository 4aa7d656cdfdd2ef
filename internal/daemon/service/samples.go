package service

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
)

// Samples lists and shows the stored samples, and takes a person's decisions on them.
type Samples struct{ *core }

func (ss *Samples) warnings() []Warning {
	held := ss.learner.Stats().Held
	if held == 0 {
		return nil
	}
	return []Warning{{"held-samples", fmt.Sprintf("%d held for review: sought-milter samples list --held", held)}}
}

// A Sample is a line of `samples list --json`. Ham has no source, Subject or text.
type Sample struct {
	ID      string    `json:"id"`
	Label   string    `json:"label"` // spam, ham or held
	Time    time.Time `json:"time"`
	Origin  string    `json:"origin"`
	Source  string    `json:"source,omitempty"`
	Mixed   bool      `json:"mixed,omitempty"` // it went to real people as well as a trap
	Note    string    `json:"note,omitempty"`  // why it is held
	Subject string    `json:"subject,omitempty"`

	Authority string `json:"authority,omitempty"` // person, evidence or guess
	SetAside  string `json:"set_aside,omitempty"` // why it does not count for now
	// CancelledBy is the ham that has most of its wording, only when one sample is asked for.
	CancelledBy []Sample `json:"cancelled_by,omitempty"`

	Text     string  `json:"text,omitempty"`     // only when one sample is asked for
	Attached string  `json:"attached,omitempty"` // likewise: the text of its invitations and files
	Excerpt  Excerpt `json:"excerpt,omitzero"`   // only as an example of a rule or echo
}

// An Excerpt is a passage with a little of the text around it.
type Excerpt struct {
	Before  string `json:"before"`
	Passage string `json:"passage"`
	After   string `json:"after"`
}

func (c *core) summarise(r *store.Record) Sample {
	s := c.Settings()
	subject, _, _ := gram.Parts(r.Text)
	sample := Sample{
		ID: r.ID.String(), Label: r.Kind.String(), Time: r.Time, Origin: r.Origin, Source: s.show(r.Source),
		Mixed: r.Mixed, Subject: strings.Clone(s.show(subject)),
		Authority: label.Of(r).Authority.String(), SetAside: c.learner.Finding(r.ID).Reason.Describe(),
	}
	if r.Kind == store.Held {
		sample.Note = s.show(r.Note)
	}
	return sample
}

// cancelling returns the ham that keeps a spam sample from counting, with the closest first.
func (c *core) cancelling(spam store.ID) (ham []Sample, err error) {
	const most = 20
	records, err := c.learner.Cancelling(spam)
	for _, r := range records[:min(len(records), most)] {
		ham = append(ham, c.summarise(r))
	}
	return ham, err
}

// excerpt returns the passage of r in a sample's text or, with no r, its opening.
func (s *Settings) excerpt(text string, r *rule.Rule) Excerpt {
	const context, longest = 120, 600 // characters
	flat := func(part string) string { return strings.NewReplacer("\f", " | ", "\n", " ").Replace(s.show(part)) }
	if r != nil {
		words := gram.Split(text)
		if from, to, ok := r.Passage.Find(words.Doc); ok {
			start, end := words.Offsets(from, to)
			before, after := flat(text[:start]), flat(text[end:]) // masked first: a cut could halve an address
			return Excerpt{
				ending(before, context),
				safetext.Shorten(flat(text[start:end]), longest),
				safetext.Shorten(after, context),
			}
		}
	}
	_, body, attached := gram.Parts(text)
	return Excerpt{After: safetext.Shorten(strings.TrimSpace(flat(body+"\n"+attached)), longest)}
}

// ending is safetext.Shorten from the other side.
func ending(s string, n int) string {
	if chars := []rune(s); len(chars) > n {
		return "…" + strings.TrimLeft(string(chars[len(chars)-n+1:]), " ")
	}
	return s
}

// A SampleQuery selects samples.
type SampleQuery struct {
	Kinds []store.Kind
	Limit int // 0 for all
}

// List returns the newest samples of some kinds, newest first.
func (ss *Samples) List(q SampleQuery) ([]Sample, error) {
	var list []Sample
	for _, kind := range q.Kinds {
		var newest []*store.Record
		err := ss.store.Each(kind, func(r *store.Record) error {
			subject, _, _ := gram.Parts(r.Text)
			r.Text, r.Grams, r.Tokens = strings.Clone(subject), nil, nil
			newest = append(newest, r)
			if q.Limit > 0 && len(newest) > q.Limit {
				newest = newest[1:]
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		for _, r := range slices.Backward(newest) {
			list = append(list, ss.summarise(r))
		}
	}
	slices.SortStableFunc(list, func(a, b Sample) int { return b.Time.Compare(a.Time) })
	if q.Limit > 0 {
		list = list[:min(len(list), q.Limit)]
	}
	return list, nil
}

// Get returns one sample with its text. id is a sample's ID, the start of
// one, or the name of its echo.
func (ss *Samples) Get(id string) (Sample, error) {
	r, err := ss.findSample(id)
	if err != nil {
		return Sample{}, err
	}
	sample := ss.summarise(r)
	_, body, attached := gram.Parts(r.Text)
	sample.Text, sample.Attached = ss.Settings().show(body), ss.Settings().show(attached)
	sample.CancelledBy, err = ss.cancelling(r.ID)
	return sample, err
}

func (ss *Samples) findSample(id string) (*store.Record, error) {
	const shortest = 6
	prefix := strings.ToLower(id)
	if echoed := ss.echoed(strings.ToUpper(id)); len(echoed) > 0 {
		prefix = echoed[0].String()
	}
	if len(prefix) < shortest {
		return nil, fmt.Errorf("%q is too short for a sample's ID; give at least %d characters", id, shortest)
	}

	// Ham comes last: it is most of the store, and rarely what is meant.
	for _, kind := range []store.Kind{store.Held, store.Spam, store.Ham} {
		var found *store.Record
		err := ss.store.Each(kind, func(r *store.Record) error {
			if !strings.HasPrefix(r.ID.String(), prefix) {
				return nil
			}
			if found != nil {
				return errors.New("more than one sample starts with " + prefix + "; give more of the ID")
			}
			found = r
			return nil
		})
		if found != nil || err != nil {
			return found, err
		}
	}
	return nil, noSample(id)
}

// ForgetCancelling forgets all the ham that cancels a spam sample, and returns how much that was.
func (ss *Samples) ForgetCancelling(id string) (int, error) {
	spam, err := ss.findSample(id)
	if err != nil {
		return 0, err
	}
	ham, err := ss.learner.Cancelling(spam.ID)
	for i, r := range ham {
		if err := ss.decided("forgotten", r.ID.String(), ss.learner.Forget(r.ID)); err != nil {
			return i, err
		}
	}
	if len(ham) > 0 && err == nil {
		_, err = ss.mine()
	}
	return len(ham), err
}

// Approve learns a held sample as spam.
func (ss *Samples) Approve(id string) error {
	r, err := ss.findSample(id)
	if err != nil {
		return err
	}
	return ss.decided("approved", r.ID.String(), ss.learner.Release(r.ID))
}

// Forget takes back all that a sample taught, rules included.
func (ss *Samples) Forget(id string) error {
	r, err := ss.findSample(id)
	if err != nil {
		return err
	}
	if err = ss.decided("forgotten", r.ID.String(), ss.learner.Forget(r.ID)); err == nil && r.Kind != store.Held {
		_, err = ss.mine()
	}
	return err
}
