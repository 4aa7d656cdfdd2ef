// Package history remembers recent verdicts and counts events over time.
//
// Recording only appends in memory. Flush, which the daemon calls every few
// seconds, writes all that is new in one transaction, so a crash loses a moment
// of history and nothing else.
package history

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

// An Entry is one verdict on live mail.
type Entry struct {
	Ref     string        `json:"ref"`
	Time    time.Time     `json:"time"`
	QueueID string        `json:"queue_id"`
	Label   verdict.Label `json:"verdict"`
	Score   float64       `json:"score"`
	Tokens  float64       `json:"tokens"`

	Outbound  bool             `json:"outbound,omitempty"`  // a logged-in user sent it, so it got no header
	Nearest   *verdict.Nearest `json:"nearest,omitempty"`   // as in the Verdict of clean mail
	Cancelled string           `json:"cancelled,omitempty"` // the ID of the Verdict's cancelled sample
	Allowed   bool             `json:"allowed,omitempty"`   // its sender is on the admin's list
	Skipped   string           `json:"skipped,omitempty"`   // why it was not judged, as in its header

	// Detail is kept for spam and suspect mail only. Clean mail leaves no text.
	Detail *Detail `json:"detail,omitempty"`
}

// Detail is the envelope and the evidence of a tagged message.
type Detail struct {
	Client     string           `json:"client"`
	Sender     string           `json:"sender"`
	From       string           `json:"from,omitempty"`
	Login      string           `json:"login,omitempty"`
	Recipients []string         `json:"recipients"`
	Subject    string           `json:"subject"`
	Action     string           `json:"action"`
	Verdict    *verdict.Verdict `json:"evidence,omitempty"`
}

// Entries are stored a batch to a key, as lines of JSON. A key for each would
// cost a busy server more than judging the mail does.
const verdictsTable store.Table = "verdicts"

// A shelf holds one class of entries. Tagged mail has its own, so that a day's
// clean mail cannot push out the verdict that someone is about to ask about.
type shelf struct {
	prefix  string
	pending []Entry // guarded by History.mu
	batches []batch // stored, oldest first; guarded by History.disk
}

type batch struct {
	number  uint64
	entries int
}

func (s *shelf) key(b batch) string { return fmt.Sprintf("%s%016x", s.prefix, b.number) }

// A History is safe for concurrent use.
type History struct {
	store *store.Store
	disk  sync.Mutex // held while reading or writing the store

	mu            sync.Mutex
	limit         int
	tagged, clean shelf
	kept          keeper
	counts        counts
}

// Open returns the history kept in st, which will hold about limit tagged and
// limit clean verdicts.
func Open(st *store.Store, limit int) (*History, error) {
	h := &History{store: st, limit: limit, tagged: shelf{prefix: "tagged/"}, clean: shelf{prefix: "clean/"}}
	for _, s := range h.shelves() {
		err := st.Scan(verdictsTable, s.prefix, func(key string, value []byte) error {
			number, err := strconv.ParseUint(strings.TrimPrefix(key, s.prefix), 16, 64)
			s.batches = append(s.batches, batch{number, bytes.Count(value, []byte("\n"))})
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("read the verdict history: %w", err)
		}
	}
	if err := h.kept.load(st); err != nil {
		return nil, fmt.Errorf("read the verdict history: %w", err)
	}
	return h, h.counts.load(st)
}

func (h *History) shelves() []*shelf { return []*shelf{&h.tagged, &h.clean} }

// SetLimit changes how many verdicts are kept.
func (h *History) SetLimit(limit int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.limit = limit
}

// Record remembers and counts a verdict.
func (h *History) Record(e Entry) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if e.Outbound {
		h.counts.add(e.Time, Outbound, string(e.Label))
	} else {
		h.counts.add(e.Time, Verdict, string(e.Label))
	}
	s := &h.clean
	if e.Detail != nil {
		s = &h.tagged
	}
	// While the disk is full nothing is flushed, so this too must be bounded.
	s.pending = append(s.pending, e)
	s.pending = s.pending[max(len(s.pending)-h.limit, 0):]
}

// Flush writes what is new and drops what is past the limit. After an error it
// is all tried again the next time.
func (h *History) Flush() error {
	h.disk.Lock()
	defer h.disk.Unlock()

	h.mu.Lock()
	limit, periods, bundles := h.limit, h.counts.takeChanged(), h.kept.close()
	var pending [][]Entry
	for _, s := range h.shelves() {
		pending, s.pending = append(pending, s.pending), nil
	}
	h.mu.Unlock()

	writes, err := periods.entries()
	var batches [][]batch
	for i, s := range h.shelves() {
		if err == nil {
			var kept []batch
			writes, kept, err = s.appendWrites(writes, pending[i], limit)
			batches = append(batches, kept)
		}
	}
	dropped := 0
	if err == nil {
		writes, dropped, err = appendBundles(writes, bundles, limit)
	}
	if err == nil && len(writes) > 0 {
		err = h.store.Write(writes...)
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	for i, s := range h.shelves() {
		if err == nil {
			s.batches = batches[i]
		} else {
			s.pending = append(pending[i], s.pending...)
		}
	}
	if err != nil {
		h.counts.markChanged(periods)
		return fmt.Errorf("save the verdict history: %w", err)
	}
	h.kept.stored(bundles, dropped)
	return nil
}

// appendWrites adds the writes that store entries and trim the shelf, and returns
// the batches that it will then have.
func (s *shelf) appendWrites(writes []store.Entry, entries []Entry, limit int) ([]store.Entry, []batch, error) {
	const batchSize = 100
	batches := slices.Clone(s.batches)
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for chunk := range slices.Chunk(entries, batchSize) {
		lines.Reset()
		for i := range chunk {
			if err := encoder.Encode(&chunk[i]); err != nil {
				return nil, nil, err
			}
		}
		b := batch{entries: len(chunk)}
		if len(batches) > 0 {
			b.number = batches[len(batches)-1].number + 1
		}
		batches = append(batches, b)
		writes = append(writes, store.Entry{Table: verdictsTable, Key: s.key(b), Value: bytes.Clone(lines.Bytes())})
	}
	total := 0
	for _, b := range batches {
		total += b.entries
	}
	for len(batches) > 0 && total-batches[0].entries >= limit {
		writes = append(writes, store.Entry{Table: verdictsTable, Key: s.key(batches[0])})
		total, batches = total-batches[0].entries, batches[1:]
	}
	return writes, batches, nil
}

// skipReasons words the reasons in the header of skipped mail.
var skipReasons = map[string]string{
	"exempt":   "the settings under [exempt] cover it",
	"report":   "it went to a report address",
	"timeout":  "judging outlasted limits.message_timeout",
	"overload": "there was no memory for all of its recipients or forged headers",
}

// Reason says why clean or skipped mail was not tagged, as far as that is kept.
func (e Entry) Reason() string {
	switch {
	case e.Skipped != "":
		return "It was not judged: " + cmp.Or(skipReasons[e.Skipped], "the filter failed, and the log has the error") + "."
	case e.Allowed:
		return "The admin has allowed its sender."
	case e.Nearest != nil:
		return e.Nearest.String()
	default:
		return "It shared too little with known spam to be tagged."
	}
}
