package service

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// Senders keeps the lists of allowed and blocked senders.
type Senders struct{ *core }

// A ListChange puts entries on a list or, with none, takes them off.
type ListChange struct {
	Entries []string
	List    senderlist.List
}

// A ListedSender is a line of `senders allow --json`.
type ListedSender struct {
	senderlist.Entry
	Warning string `json:"warning,omitempty"` // why the entry may not do what the admin expects
}

// List returns all the entries.
func (s *Senders) List() ([]senderlist.Entry, error) { return s.learner.Senders().All(), nil }

// Change makes the whole change, or nothing of it.
func (s *Senders) Change(c ListChange) ([]ListedSender, error) {
	var entries []senderlist.Entry
	for _, text := range c.Entries {
		entry, err := senderlist.Parse(text)
		if err != nil {
			return nil, err
		}
		if e := (senderlist.Entry{Entry: entry, List: c.List}); !slices.Contains(entries, e) {
			entries = append(entries, e)
		}
	}
	if err := s.learner.ListSenders(entries); err != nil {
		return nil, err
	}
	var changed []ListedSender
	for _, e := range entries {
		s.log.Info("sender", "entry", e.Entry, "list", cmp.Or(e.List, "none"))
		changed = append(changed, ListedSender{e, s.warning(e)})
	}
	return changed, nil
}

func (s *Senders) warning(e senderlist.Entry) string {
	const instead = " Only authenticated mail is allowed; exempt.senders or exempt.networks also covers the rest."
	cfg, past := s.Settings().Config, s.learner.Matcher().PastOf(e.Entry)
	switch {
	case e.List == "":
		return ""
	case past.Free && e.Entry[0] == '@':
		return "Anyone can get an address at " + e.Entry[1:] + ", and this covers them all."
	case e.List == senderlist.Block:
		return ""
	case !cfg.Senders.VerifyDKIM && len(cfg.Traps.TrustedAuthHosts) == 0:
		return "This site authenticates no sender: set senders.verify_dkim or traps.trusted_auth_hosts." + instead
	}
	authenticates, seen := s.lastTagged(e.Entry)
	switch {
	case authenticates || !seen && past.Authenticated > 0:
		return ""
	case seen || past.Samples > 0:
		return "The mail seen from " + e.Entry + " does not authenticate, so this will not let it through." + instead
	default:
		return "No authenticated mail from " + e.Entry + " is on record yet." + instead
	}
}

// lastTagged reports whether recent tagged mail from an entry has had a signature, and whether there is any such mail.
func (s *Senders) lastTagged(entry string) (authenticates, seen bool) {
	var lists senderlist.Lists
	lists.Add(senderlist.Entry{Entry: entry, List: senderlist.Allow})
	domain := entry[strings.IndexByte(entry, '@')+1:]
	entries, _ := s.history.Search(history.Query{Text: domain, Limit: 100}) // only for a warning
	for _, e := range entries {
		if d := e.Detail; d != nil && d.Verdict != nil && !e.Outbound && lists.Find(d.From).List != "" {
			seen, authenticates = true, authenticates || d.Verdict.Sender.Standing != verdict.Unproven
		}
	}
	return authenticates, seen
}
