package learner

import (
	"errors"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

// A Folder is an open state folder: all that another Go program needs to learn and
// judge mail. It is safe for concurrent use.
type Folder struct {
	learner *Learner
	sampler *Sampler
}

// OpenFolder opens the state folder dir, and creates it if need be. A nil cfg means
// the default settings. One process has a folder at a time, so it fails while a
// daemon runs there.
func OpenFolder(dir string, cfg *config.Config) (*Folder, error) {
	if cfg == nil {
		cfg = config.Default()
	}
	sampler, err := NewSampler(cfg)
	if err = errors.Join(err, cfg.Validate()); err != nil {
		return nil, err
	}
	st, err := store.Open(dir, store.Options{WordsVersion: render.WordsVersion})
	if err != nil {
		return nil, err
	}
	l, err := Open(st, cfg, time.Now)
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	return &Folder{l, sampler}, nil
}

// Close lets go of the folder.
func (f *Folder) Close() error { return f.learner.store.Close() }

// LearnSpam stores a message as spam. It is on disk, and its copies are caught, when
// the call returns. A bounce or an auto-reply is refused, which the Outcome says.
func (f *Folder) LearnSpam(message []byte) (Outcome, error) {
	return f.learn(f.sampler.Read(message, store.Spam, "import"))
}

// LearnHam stores a message as wanted mail, in hashes only, and disarms what it contradicts.
func (f *Folder) LearnHam(message []byte) (Outcome, error) {
	return f.learn(f.sampler.Read(message, store.Ham, "import"))
}

func (f *Folder) learn(s *Sample) (Outcome, error) {
	outcomes, err := f.learner.Learn([]*Sample{s}, false)
	if err != nil {
		return Outcome{}, err
	}
	return outcomes[0], nil
}

// Mine drops the samples that have expired, and recomputes the rules and the model.
// Call it after learning a batch, or every few minutes.
func (f *Folder) Mine() error {
	if _, err := f.learner.Expire(); err != nil {
		return err
	}
	return f.learner.Mine()
}

// A Judgement is the verdict on a message.
type Judgement struct {
	Verdict string // "spam", "suspect" or "clean"
	Score   float64

	// For spam and suspect mail only:
	Reason string   // as in the X-Sought-Reason header
	Quotes []string // the passages and marks behind it, strongest first; untrusted text
}

// Judge gives the verdict on a stored message, as the scan command does. It believes
// the message's topmost Authentication-Results, so that has to be the site's own.
func (f *Folder) Judge(message []byte) Judgement {
	v := f.learner.Scan(f.sampler, message)
	j := Judgement{Verdict: string(v.Label), Score: v.Score}
	if v.Label.Tagged() {
		j.Reason = v.Summary()
		for _, m := range v.Matches {
			j.Quotes = append(j.Quotes, m.Text)
		}
	}
	return j
}
