package follow

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// One write to the store covers this many messages or bytes. Trap mail waits for it.
const (
	batchMessages = 1000
	batchBytes    = 4 << 20
)

// A visit brings the notes on one account up to date.
type visit struct {
	*pass
	now    time.Time
	memory service.Memory
	items  map[uint64]*account.Item          // what the account holds now, by place
	notes  map[account.Content]*service.Note // by content
	noted  map[uint64]*service.Note          // by place

	read    []readMessage // since the last write
	wasRead map[*service.Note]bool
	bytes   int
	last    map[service.Label]*service.Note // the first to go, of a share that is full
}

// A readMessage is one copy of a message.
type readMessage struct {
	note *service.Note
	raw  []byte
	cut  bool
	gone bool // its file now holds another message
}

// visit learns from an account's junk or from the rest of its mail, and reports whether the other has work.
func (p *pass) visit(ctx context.Context, a account.Account, junk bool) (more bool, err error) {
	mail, err := a.Open(ctx)
	if err != nil {
		return false, err
	}
	defer mail.Close()
	fail := func(err error) { p.fail(fmt.Errorf("%s: %w", a.Name, err)) }
	v := &visit{
		pass:    p,
		now:     time.Now(),
		items:   map[uint64]*account.Item{},
		wasRead: map[*service.Note]bool{},
		last:    map[service.Label]*service.Note{},
	}
	if err := mail.List(fail, func(it account.Item) { v.items[it.Place] = &it }); err != nil {
		return false, err
	}
	if v.memory, err = admin.Recall.Call(ctx, p.client, service.AccountName{Account: a.Name, User: a.User}); err != nil {
		return false, storeError{err}
	}
	p.mu.Lock()
	p.users[v.memory.User] = a.User
	p.mu.Unlock()

	due := v.due()
	all := len(due)
	due = slices.DeleteFunc(due, func(it *account.Item) bool {
		return junk != (it.Side != account.Elsewhere || it.Keyword == account.Junk)
	})
	// The newest come first, in case the account has more than its share.
	slices.SortFunc(due, func(a, b *account.Item) int {
		return cmp.Or(cmp.Compare(b.Arrived, a.Arrived), cmp.Compare(a.Place, b.Place))
	})
	share := v.memory.Shares[service.Ham]
	if junk {
		share = v.memory.Shares[service.Spam]
	}
	size := min(batchMessages, share/10+1) // a share is overshot by a batch, for a moment
	see := func(it *account.Item, raw []byte, cut bool) error {
		v.see(it, raw, cut)
		if v.bytes < batchBytes {
			return ctx.Err()
		}
		return v.flush(ctx)
	}
	for batch := range slices.Chunk(due, size) {
		err := mail.Read(batch, int(p.config.Limits.MessageSize), fail, see)
		if err = cmp.Or(v.flush(ctx), err); err != nil {
			return false, err
		}
	}
	return all > len(due), nil
}

// due returns the items that have to be read: those in new places, and one copy
// of each message whose sign or handling has changed.
func (v *visit) due() (due []*account.Item) {
	v.notes = make(map[account.Content]*service.Note, len(v.items))
	v.noted = make(map[uint64]*service.Note, len(v.items))
	departed := map[int64]bool{} // the dates of the messages that have left their places
	for i := range v.memory.Notes {
		n := &v.memory.Notes[i]
		v.notes[n.Content] = n
		for _, place := range n.Places {
			v.noted[place] = n
		}
		if it, s := v.stateOf(n); it == nil {
			departed[n.Arrived] = true
		} else if n.Arrived = it.Arrived; n.Outdated || s.Handling != n.Handling || signOf(n, s) != n.Taught {
			due = append(due, it)
		}
	}
	mirrored := map[int64]bool{} // the dates of what may be a virtual folder's view of Trash
	for _, it := range v.items {
		if it.MayBeVirtual {
			mirrored[it.Arrived] = true
		}
	}
	for _, it := range v.items {
		// A move keeps a message's date, and counts however old that is.
		relevant := !v.memory.Horizon.Hides(it.Side, it.Arrived) || departed[it.Arrived]
		if v.noted[it.Place] == nil && relevant && (it.Side != account.Discarded || mirrored[it.Arrived]) {
			due = append(due, it)
		}
	}
	return due
}

// stateOf returns a copy of a noted message, or nil if it is gone, and how it stands.
func (v *visit) stateOf(n *service.Note) (first *account.Item, s state) {
	unwanted := slices.ContainsFunc(n.Places, func(place uint64) bool {
		return v.items[place] != nil && v.items[place].Side != account.Elsewhere
	})
	for _, place := range n.Places {
		it := v.items[place]
		if it == nil || it.Side == account.Discarded || it.MayBeVirtual && unwanted {
			continue
		}
		first = cmp.Or(first, it)
		s.Side |= it.Side
		s.Keyword = max(s.Keyword, it.Keyword)
		s.Marked = s.Marked || it.Answered || it.Flagged
		s.seen = s.seen || it.Seen
	}
	s.aged = first != nil && v.now.Sub(time.Unix(first.Arrived, 0)) >= patience
	return first, s
}

// see notes where a message lies, and keeps one copy of it for the next write.
func (v *visit) see(it *account.Item, raw []byte, cut bool) {
	content := account.ContentOf(raw)
	n := v.notes[content]
	if n == nil {
		n = &service.Note{Content: content, Delivery: deliveryOf(raw)}
		v.notes[content] = n
		if it.Seen {
			n.FoundRead = v.now.Unix()
		}
	}
	if other := v.noted[it.Place]; other != n {
		if other != nil { // the file was rewritten
			v.read = append(v.read, readMessage{note: other, gone: true})
		}
		v.noted[it.Place], n.Places = n, append(n.Places, it.Place)
	}
	n.Arrived = it.Arrived
	if !v.wasRead[n] {
		v.wasRead[n], v.bytes = true, v.bytes+len(raw)
		v.read = append(v.read, readMessage{note: n, raw: raw, cut: cut})
	}
}

// sighting updates the note on a message that has been read, and returns what it teaches.
func (v *visit) sighting(m readMessage) (sighting service.Sighting) {
	n := m.note
	n.Places = slices.DeleteFunc(n.Places, func(place uint64) bool {
		return v.items[place] == nil || v.noted[place] != n
	})
	it, s := v.stateOf(n)
	if it == nil || m.gone {
		return service.Sighting{Note: *n}
	}
	if n.Outdated {
		n.Delivery = deliveryOf(m.raw)
	}
	sign := signOf(n, s)
	// What an earlier release learned is learned again, with all that a sample now holds.
	unchanged := sign == n.Taught && (!n.Outdated || n.Sample == store.ID{})
	n.Handling, n.Taught, n.Outdated = s.Handling, sign, false
	switch last := v.last[sign.Label()]; {
	case unchanged:
	// Spam must be seen whole. Of ham, the start is enough to clear a mistake.
	case sign == service.NoSign,
		len(m.raw) == 0,
		m.cut && sign.Label() == service.Spam,
		last != nil && byWorth(n, last) >= 0:
		sighting.Withdraw = true
	default:
		sighting.Raw = m.raw
	}
	sighting.Note = *n
	return sighting
}

// flush stores what has been read, and then takes back what exceeds the account's shares.
func (v *visit) flush(ctx context.Context) error {
	var pending []service.Sighting
	for _, m := range v.read {
		if !m.gone || !v.wasRead[m.note] {
			pending = append(pending, v.sighting(m))
		}
	}
	v.read, v.bytes = nil, 0
	clear(v.wasRead)
	for len(pending) > 0 {
		result, err := admin.Infer.Call(ctx, v.client, service.Sightings{User: v.memory.User, List: pending})
		if err != nil {
			return storeError{err}
		}
		for i, sighting := range pending {
			n := v.notes[sighting.Note.Content]
			n.Sample, n.Swept = result.Notes[i].Sample, result.Notes[i].Swept
		}
		v.mu.Lock()
		v.total.Ham += result.Ham
		v.total.Spam += result.Spam
		v.total.Relabelled += result.Relabelled
		v.mu.Unlock()
		pending = append(v.surplus(service.Ham), v.surplus(service.Spam)...)
	}
	return nil
}

// surplus returns the withdrawal of what the account has taught beyond its share.
func (v *visit) surplus(label service.Label) (surplus []service.Sighting) {
	share := v.memory.Shares[label]
	if len(v.notes) < share {
		return nil
	}
	var taught []*service.Note
	for _, n := range v.notes {
		if n.Taught.Label() == label && n.Sample != (store.ID{}) {
			taught = append(taught, n)
		}
	}
	if len(taught) < share {
		return nil
	}
	slices.SortFunc(taught, byWorth)
	v.last[label] = taught[share-1]
	for _, n := range taught[share:] {
		surplus = append(surplus, service.Sighting{Note: *n, Withdraw: true})
	}
	return surplus
}

// byWorth orders notes from the best sample to the worst: acts first, then the newest.
func byWorth(a, b *service.Note) int {
	switch {
	case a.Taught.Act() == b.Taught.Act():
		return cmp.Compare(b.Arrived, a.Arrived)
	case a.Taught.Act():
		return -1
	default:
		return 1
	}
}
