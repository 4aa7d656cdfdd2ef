// Package sweep finds delivered mail that would be spam now, files it in each user's
// Junk, and takes that back. It never deletes.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/render"
)

// A Message is a line of `sweep --json`.
type Message struct {
	User     string `json:"user"`
	Path     string `json:"path"`
	Subject  string `json:"subject"`
	Read     bool   `json:"read"`
	Answered bool   `json:"answered"`
	Reason   string `json:"reason"`
	Spared   string `json:"spared,omitempty"` // what its user has done, for which it is left alone
	Moved    bool   `json:"moved"`
}

// A Sweep goes through the accounts of Config.Follow.
type Sweep struct {
	Client *admin.Client
	Config *config.Config
	Found  func(Message)
	Fail   func(error) // gets what cannot be read or moved; the rest goes on
}

// A fatalError is one of the store or the context, which no other account would escape.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

func fatal(err error) error {
	if err == nil {
		return nil
	}
	return fatalError{err}
}

// A visit is the work on one open account.
type visit struct {
	*Sweep
	account.Account
	source string
	mail   account.Mail
	items  []*account.Item // the oldest first
}

func (v *visit) fail(err error) { v.Fail(fmt.Errorf("%s: %w", v.Name, err)) }

// eachAccount opens and lists each wanted account, and calls work.
func (s *Sweep) eachAccount(
	ctx context.Context,
	sources []string,
	wanted func(account.Account) bool,
	work func(*visit) error,
) error {
	met := map[string]bool{}
	for _, source := range sources {
		for _, a := range account.Find(source, s.Config.Follow, s.Fail) {
			if met[a.Name] || !wanted(a) {
				continue
			}
			met[a.Name] = true
			v := &visit{Sweep: s, Account: a, source: source}
			switch err := v.open(ctx, work); {
			case ctx.Err() != nil || errors.As(err, new(fatalError)):
				return cmp.Or(ctx.Err(), err)
			case errors.As(err, new(account.ServerError)):
				if !met[err.Error()] {
					met[err.Error()] = true
					s.Fail(err)
				}
			case err != nil:
				v.fail(err)
			}
		}
	}
	return nil
}

func (v *visit) open(ctx context.Context, work func(*visit) error) (err error) {
	if v.mail, err = v.Open(ctx); err != nil {
		return err
	}
	defer v.mail.Close()
	if err := v.mail.List(v.fail, func(it account.Item) { v.items = append(v.items, &it) }); err != nil {
		return err
	}
	slices.SortFunc(v.items, func(a, b *account.Item) int {
		return cmp.Or(cmp.Compare(a.Arrived, b.Arrived), cmp.Compare(a.Path, b.Path))
	})
	return work(v)
}

// A candidate is a message that has been read.
type candidate struct {
	*account.Item
	raw []byte
}

// eachBatch reads the items that are wanted, and gives them to work a few at a time.
func (v *visit) eachBatch(wanted func(*account.Item) bool, work func([]candidate) error) error {
	const batchSize = 20 // each may be as large as limits.message_size
	chosen := slices.DeleteFunc(slices.Clone(v.items), func(it *account.Item) bool { return !wanted(it) })
	for items := range slices.Chunk(chosen, batchSize) {
		var batch []candidate
		collect := func(it *account.Item, raw []byte, _ bool) error {
			batch = append(batch, candidate{it, raw})
			return nil
		}
		err := v.mail.Read(items, int(v.Config.Limits.MessageSize), v.fail, collect)
		if err == nil {
			err = work(batch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Run finds the spam that has arrived since then and lies outside Junk and Trash, and moves it if told to.
func (s *Sweep) Run(ctx context.Context, since time.Time, move bool) error {
	began := time.Now().UnixNano()
	everyone := func(account.Account) bool { return true }
	return s.eachAccount(ctx, s.Config.Follow.Sources, everyone, func(v *visit) error {
		memory, err := admin.Recall.Call(ctx, s.Client, service.AccountName{Account: v.Name, User: v.User})
		if err != nil {
			return fatal(err)
		}
		c := &cleaning{
			visit: v,
			began: began,
			move:  move,
			notes: map[account.Content]service.Note{},
			met:   map[account.Content]bool{},
		}
		for _, n := range memory.Notes {
			c.notes[n.Content] = n
		}
		return c.run(ctx, since.Unix())
	})
}

// A cleaning is a visit that looks for spam.
type cleaning struct {
	*visit
	began int64
	move  bool
	notes map[account.Content]service.Note
	met   map[account.Content]bool // in a folder that is surely real
}

// run takes the folders that may be virtual last, and leaves out what they only show of the others.
func (c *cleaning) run(ctx context.Context, since int64) error {
	dates := map[int64]bool{}
	for _, it := range c.items {
		dates[it.Arrived] = dates[it.Arrived] || it.MayBeVirtual
	}
	unwanted := func(it *account.Item) bool {
		return it.Arrived >= since && it.Side != account.Elsewhere && dates[it.Arrived]
	}
	err := c.eachBatch(unwanted, func(batch []candidate) error {
		for _, m := range batch {
			c.met[account.ContentOf(m.raw)] = true
		}
		return nil
	})
	for _, mayBeVirtual := range []bool{false, true} {
		if err == nil {
			err = c.eachBatch(func(it *account.Item) bool {
				return it.Arrived >= since && it.Side == account.Elsewhere && it.MayBeVirtual == mayBeVirtual &&
					mailbox.RoleOf(it.Folder) != mailbox.Sent
			}, func(batch []candidate) error { return c.judge(ctx, batch) })
		}
	}
	return err
}

func (c *cleaning) judge(ctx context.Context, batch []candidate) error {
	var messages []mailbox.Message
	for _, m := range batch {
		messages = append(messages, mailbox.Message{Path: m.Path, Raw: m.raw})
	}
	verdicts, err := admin.Scan.Call(ctx, c.Client, messages)
	if err != nil {
		return fatal(err)
	}
	for i, m := range batch {
		content := account.ContentOf(m.raw)
		if verdicts[i].Label != verdict.Spam || m.MayBeVirtual && c.met[content] {
			continue
		}
		c.met[content] = true
		rendered := render.Render(m.raw, render.Limits{})
		found := Message{
			User: c.User, Path: m.Path, Subject: rendered.Subject, Read: m.Seen, Answered: m.Answered,
			Reason: verdicts[i].Summary(), Spared: spared(m.Item, c.notes[content], rendered),
		}
		if c.move && found.Spared == "" {
			found.Moved, err = c.file(ctx, m, content)
		}
		c.Found(found)
		if err != nil {
			return err
		}
	}
	return nil
}

// spared says what the user has done with a message that shows that they want it, or "".
func spared(it *account.Item, n service.Note, m *render.Message) string {
	switch {
	case it.Answered:
		return "answered"
	case it.Flagged:
		return "flagged"
	case it.Keyword == account.NotJunk:
		return "marked as not junk"
	case n.Taught == service.Rescued && !n.Swept, n.Side == account.InJunk && !n.Swept:
		return "rescued"
	// It may have left Junk before follow could see it there.
	case it.Seen && m.Header.Get("X-Sought-Flag") != "":
		return "read in spite of its tag"
	default:
		return ""
	}
}

// file moves a message to Junk once the journal has it.
func (c *cleaning) file(ctx context.Context, m candidate, content account.Content) (moved bool, err error) {
	junk, err := c.mail.JunkFolder()
	if err != nil {
		return false, err
	}
	entry := service.Move{
		Sweep:   c.began,
		Source:  c.source,
		Account: c.Name,
		User:    c.User,
		Folder:  m.Folder,
		Content: content,
		Place:   m.Place,
		Arrived: m.Arrived,
		Raw:     m.raw,
	}
	if _, err := admin.RecordMoves.Call(ctx, c.Client, []service.Move{entry}); err != nil {
		return false, fatal(err)
	}
	if err := c.mail.Move(m.Item, junk); err != nil {
		c.fail(fmt.Errorf("move %s: %w", m.Path, err))
		return false, nil
	}
	return true, nil
}
