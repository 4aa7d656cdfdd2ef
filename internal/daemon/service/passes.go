package service

import (
	"cmp"
	"fmt"
	"time"

	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/internal/store"
)

const followTable = store.Table("follow")

// A Pass says how a pass over all accounts ended.
type Pass struct {
	Failures   int  `json:"failures"`
	Relabelled bool `json:"-"`

	Users map[uint64]string `json:"-"` // the name of each account, by its Memory.User
}

type lastPass struct {
	Pass
	Ended  time.Time `json:"ended"`
	Tidied time.Time `json:"tidied"`

	// Careless has the names of the users whose labels keep being contradicted. No other name is stored.
	Careless map[uint64]string `json:"careless,omitempty"`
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
	named := map[uint64]string{}
	for _, c := range f.learner.Stats().CarelessUsers {
		named[c.User] = cmp.Or(p.Users[c.User], last.Careless[c.User])
	}
	last.Pass, last.Ended, last.Careless = p, f.now(), named
	if err == nil && last.Ended.Sub(last.Tidied).Abs() > 24*time.Hour {
		last.Tidied, err = last.Ended, f.expireNotes()
	}
	if err != nil {
		return err
	}
	return store.WriteJSON(f.store, followTable, "pass", last)
}

func (f *Follow) warnings() []Warning {
	last, err := f.lastPass()
	warnings := f.passWarnings(last, err)
	for _, c := range f.learner.Stats().CarelessUsers {
		name := cmp.Or(safetext.Line(last.Careless[c.User]), "a followed user")
		text := fmt.Sprintf("the labels of %s keep being contradicted, and are set aside: "+
			"%d of the %d messages that they kept, and %d of the %d that they junked. "+
			"To leave them out altogether, add them to follow.exclude",
			name, c.HamSetAside, c.Ham, c.SpamSetAside, c.Spam)
		warnings = append(warnings, Warning{"careless-user", text})
	}
	return warnings
}

// passWarnings says when the mailboxes of the settings are not being read. err is that of reading last.
func (f *Follow) passWarnings(last lastPass, err error) []Warning {
	const look = "See: journalctl -u sought-milter-follow"
	cfg := f.Settings().Config.Follow
	switch {
	case len(cfg.Sources) == 0:
		return nil
	case err != nil:
		return []Warning{{"follow-failing", err.Error()}}
	case last.Ended.IsZero():
		return []Warning{{"follow-idle", "the first pass over follow.sources has not ended yet. " +
			"To see that it runs: systemctl status sought-milter-follow"}}
	case f.now().Sub(last.Ended) > 24*time.Hour+time.Duration(cfg.Every):
		return []Warning{{"follow-idle", "no pass over follow.sources has ended in the last day. " +
			"Start it: systemctl enable --now sought-milter-follow"}}
	case last.Failures > 0:
		return []Warning{
			{"follow-failing", fmt.Sprintf("errors in the last pass over the mailboxes: %d. %s", last.Failures, look)},
		}
	default:
		return nil
	}
}
