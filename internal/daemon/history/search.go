package history

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Query selects entries.
type Query struct {
	ID    string // a ref or queue id, in any case; "" for all
	Match string // the rule or echo that the verdict names, instead
	Text  string // in the envelope, the From address or elsewhere in the entry, instead
	Since time.Time
	Clean bool // clean mail too
	Limit int
}

func (q Query) matches(e Entry) bool {
	switch {
	case e.Time.Before(q.Since):
		return false
	case q.Match != "":
		return e.Quote(q.Match) != ""
	case q.Text != "":
		line, _ := json.Marshal(e) // as it will be stored
		return bytes.Contains(bytes.ToLower(line), bytes.ToLower([]byte(q.Text)))
	}
	return q.ID == "" || strings.EqualFold(e.Ref, q.ID) || strings.EqualFold(e.QueueID, q.ID)
}

// Quote returns the passage that the verdict quoted for a rule or an echo, or "".
func (e Entry) Quote(id string) string {
	if e.Detail == nil || e.Detail.Verdict == nil {
		return ""
	}
	for _, m := range e.Detail.Verdict.Matches {
		if m.ID == id {
			return m.Text
		}
	}
	return ""
}

// Search returns the newest entries that q selects, newest first.
func (h *History) Search(q Query) ([]Entry, error) {
	h.disk.Lock()
	defer h.disk.Unlock()
	found, err := h.search(&h.tagged, q)
	if q.Clean && err == nil {
		var clean []Entry
		clean, err = h.search(&h.clean, q)
		found = append(found, clean...)
	}
	if err != nil {
		return nil, fmt.Errorf("read the verdict history: %w", err)
	}
	slices.SortStableFunc(found, func(a, b Entry) int { return b.Time.Compare(a.Time) })
	return found[:min(len(found), q.Limit)], nil
}

func (h *History) search(s *shelf, q Query) ([]Entry, error) {
	h.mu.Lock()
	found := slices.DeleteFunc(slices.Clone(s.pending), func(e Entry) bool { return !q.matches(e) })
	h.mu.Unlock()
	slices.Reverse(found)

	id := bytes.ToLower([]byte(cmp.Or(q.Match, q.Text, q.ID)))
	for _, b := range slices.Backward(s.batches) {
		if len(found) >= q.Limit {
			break
		}
		lines, err := h.store.Read(verdictsTable, s.key(b))
		if err != nil {
			return nil, err
		}
		for _, line := range slices.Backward(slices.Collect(bytes.Lines(lines))) {
			if !bytes.Contains(bytes.ToLower(line), id) {
				continue // far cheaper than decoding it
			}
			var e Entry
			if err := json.Unmarshal(line, &e); err != nil {
				return nil, err
			}
			if q.matches(e) {
				found = append(found, e)
			}
		}
	}
	return found, nil
}
