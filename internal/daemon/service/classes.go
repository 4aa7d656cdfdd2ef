package service

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A Class is a kind of mail, and how far the model is trusted in it.
type Class struct {
	ID      string  `json:"id"`
	Name    string  `json:"name"`
	Ham     int     `json:"ham"`
	Senders int     `json:"senders"`
	Trusted bool    `json:"trusted"`       // to tag by itself
	Bar     float64 `json:"bar,omitempty"` // above this rating
	Advice  string  `json:"advice"`        // what it does there, and what would extend that
}

// classes describes the classes of mail. It remembers the lists that mail has come from since
// the start, because the store has only their hashes: ham is private.
type classes struct {
	*core
	lists sync.Map // mark.Class by its hash
	count atomic.Int32
}

func (cs *classes) see(m *render.Message) {
	const most = 10_000
	if token.List(m) == "" || cs.count.Load() >= most {
		return
	}
	class := mark.ClassOf(m, mark.Sender{})
	if _, known := cs.lists.Load(class.Hash()); !known && len(class) < 200 {
		cs.lists.Store(class.Hash(), class)
		cs.count.Add(1)
	}
}

// list returns the classes of direct mail, and the lists on which the model has a record.
func (cs *classes) list() []Class {
	records := cs.learner.Records()
	var direct, lists []Class
	for _, class := range [...]mark.Class{mark.UnprovenPlain, mark.UnprovenHTML, mark.Signed} {
		direct = append(direct, cs.describe(class, class.Hash(), records[class.Hash()]))
	}
	for hash, record := range records {
		if record.Senders < model.Telling ||
			slices.ContainsFunc(direct, func(c Class) bool { return c.ID == mark.ModelID(hash) }) {
			continue
		}
		class := mark.SomeList
		if named, ok := cs.lists.Load(hash); ok {
			class = named.(mark.Class)
		}
		lists = append(lists, cs.describe(class, hash, record))
	}
	slices.SortFunc(lists, func(a, b Class) int { return cmp.Or(b.Ham-a.Ham, strings.Compare(a.ID, b.ID)) })
	return append(direct, lists...)
}

func (cs *classes) describe(class mark.Class, hash uint32, record model.Record) Class {
	c := Class{
		ID:      mark.ModelID(hash),
		Name:    cs.Settings().show(class.String()),
		Ham:     record.Ham,
		Senders: record.Senders,
	}
	c.Bar, c.Trusted = class.Bar(record)
	switch {
	case cs.learner.Mark(hash).Ham > 0:
		c.Bar, c.Trusted, c.Advice = 0, false, "banned"
	case c.Trusted:
		c.Advice = fmt.Sprintf("tags by itself above a rating of %.2f", c.Bar)
	case len(cs.learner.Records()) == 0:
		c.Advice = "no record yet; that takes some spam, ham that came from outside, and a mining run"
	case record.Senders < model.Telling:
		c.Advice = fmt.Sprintf("no record yet; that takes ham from %d more senders", model.Telling-record.Senders)
	case class.Needs() == 0:
		c.Advice = "suspect by itself, and spam only with other evidence"
	default:
		c.Advice = fmt.Sprintf("suspect by itself; spam takes ham from %d more senders", class.Needs()-record.Senders)
	}
	return c
}
