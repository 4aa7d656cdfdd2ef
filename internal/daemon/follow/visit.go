package follow

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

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
	memory service.Memory
	items  map[uint64]*item           // what the account holds now, by place
	notes  map[[16]byte]*service.Note // by content
	noted  map[uint64]*service.Note   // by place

	pending []service.Sighting
	bytes   int
	last    map[service.Label]*service.Note // the first to go, of a share that is full
}

// visit learns from an account's mail on one side, and reports whether there is
// work on the other.
func (p *pass) visit(ctx context.Context, a account, side service.Side) (more bool, err error) {
	mail, err := a.open(ctx)
	if err != nil {
		return false, err
	}
	defer mail.close()
	fail := func(err error) { p.fail(fmt.Errorf("%s: %w", a.name, err)) }
	v := &visit{pass: p, items: map[uint64]*item{}, last: map[service.Label]*service.Note{}}
	if err := mail.list(fail, func(it item) { v.items[it.place] = &it }); err != nil {
		return false, err
	}
	if v.memory, err = admin.Recall.Call(ctx, p.client, a.name); err != nil {
		return false, storeError{err}
	}

	due := v.due()
	all := len(due)
	if due = slices.DeleteFunc(due, func(it *item) bool { return it.side != side }); len(due) == 0 {
		return all > 0, nil
	}
	// The newest come first, in case the account has more than its share.
	slices.SortFunc(due, func(a, b *item) int { return cmp.Or(cmp.Compare(b.arrived, a.arrived), cmp.Compare(a.place, b.place)) })
	share := v.memory.Shares[service.Ham]
	if side == service.InJunk {
		share = v.memory.Shares[service.Spam]
	}
	size := min(batchMessages, share/10+1) // a share is overshot by a batch, for a moment
	for batch := range slices.Chunk(due, size) {
		err := mail.read(batch, int(p.config.Limits.MessageSize), fail, func(it *item, raw []byte, cut bool) error {
			if v.see(it, raw, cut); v.bytes < batchBytes {
				return ctx.Err()
			}
			return v.flush(ctx)
		})
		if err = cmp.Or(v.flush(ctx), err); err != nil {
			return false, err
		}
	}
	return all > len(due), nil
}

// due returns the items that have to be read: those in new places, and one copy
// of each message whose sign or side has changed.
func (v *visit) due() (due []*item) {
	v.notes, v.noted = make(map[[16]byte]*service.Note, len(v.items)), make(map[uint64]*service.Note, len(v.items))
	dates := map[int64]bool{} // of the messages that have left their places
	for i := range v.memory.Notes {
		n := &v.memory.Notes[i]
		v.notes[n.Content] = n
		for _, place := range n.Places {
			v.noted[place] = n
		}
		if it, s := v.stateOf(n); it == nil {
			dates[n.Arrived] = true
		} else if n.Arrived = it.arrived; s.side != n.Side || signOf(n, s, v.now) != n.Taught {
			due = append(due, it)
		}
	}
	for _, it := range v.items {
		// A move keeps a message's date, and counts however old that is.
		if v.noted[it.place] == nil && (!v.memory.Horizon.Hides(it.side, it.arrived) || dates[it.arrived]) {
			due = append(due, it)
		}
	}
	return due
}

// stateOf returns a copy of a noted message, or nil if it is gone, and how it stands.
func (v *visit) stateOf(n *service.Note) (first *item, s state) {
	for _, place := range n.Places {
		if it := v.items[place]; it != nil {
			first, s = cmp.Or(first, it), state{s.side | it.side, s.seen || it.seen, s.marked || it.marked}
		}
	}
	return first, s
}

// see updates the note on a message that has been read, and queues what it teaches.
func (v *visit) see(it *item, raw []byte, cut bool) {
	sum := sha256.Sum256(raw)
	content := [16]byte(sum[:])
	n := v.notes[content]
	if n == nil {
		n = &service.Note{Content: content, Tagged: tagged(raw)}
		if v.notes[content] = n; it.seen {
			n.FoundRead = v.now.Unix()
		}
	}
	if other := v.noted[it.place]; other != nil && other != n { // the file was rewritten
		other.Places = slices.DeleteFunc(slices.Clone(other.Places), func(place uint64) bool { return place == it.place })
		v.queue(service.Sighting{Note: *other})
	}
	gone := func(place uint64) bool { return v.items[place] == nil || place == it.place }
	n.Places, n.Arrived = append(slices.DeleteFunc(slices.Clone(n.Places), gone), it.place), it.arrived

	_, s := v.stateOf(n)
	before, sign := n.Taught, signOf(n, s, v.now)
	n.Side, n.Taught = s.side, sign
	var sighting service.Sighting
	switch last := v.last[sign.Label()]; {
	case sign == before:
	// Spam must be seen whole. Of ham, the start is enough to clear a mistake.
	case sign == service.NoSign, len(raw) == 0, cut && sign.Label() == service.Spam, last != nil && byWorth(n, last) >= 0:
		sighting.Withdraw = true
	default:
		sighting.Raw, v.bytes = raw, v.bytes+len(raw)
	}
	sighting.Note = *n
	v.queue(sighting)
}

// queue adds a sighting to the next write, which takes only one of each message.
func (v *visit) queue(s service.Sighting) {
	i := slices.IndexFunc(v.pending, func(earlier service.Sighting) bool { return earlier.Note.Content == s.Note.Content })
	switch {
	case i < 0:
		v.pending = append(v.pending, s)
	case s.Raw == nil && !s.Withdraw:
		v.pending[i].Note = s.Note
	default:
		v.pending[i] = s
	}
}

// flush stores what is pending, and then takes back what exceeds the account's shares.
func (v *visit) flush(ctx context.Context) error {
	for len(v.pending) > 0 {
		sent := v.pending
		v.pending, v.bytes = nil, 0
		result, err := admin.Infer.Call(ctx, v.client, service.Sightings{User: v.memory.User, List: sent})
		if err != nil {
			return storeError{err}
		}
		for i, sighting := range sent {
			v.notes[sighting.Note.Content].Sample = result.Samples[i]
		}
		v.total.Ham += result.Ham
		v.total.Spam += result.Spam
		v.total.Relabelled += result.Relabelled
		v.trim(service.Ham)
		v.trim(service.Spam)
	}
	return nil
}

// trim queues the withdrawal of what the account has taught beyond its share.
func (v *visit) trim(label service.Label) {
	share := v.memory.Shares[label]
	if len(v.notes) < share {
		return
	}
	var taught []*service.Note
	for _, n := range v.notes {
		if n.Taught.Label() == label && n.Sample != (store.ID{}) {
			taught = append(taught, n)
		}
	}
	if len(taught) < share {
		return
	}
	slices.SortFunc(taught, byWorth)
	v.last[label] = taught[share-1]
	for _, n := range taught[share:] {
		v.pending = append(v.pending, service.Sighting{Note: *n, Withdraw: true})
	}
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
