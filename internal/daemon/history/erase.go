package history

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/sought-milter/sought-milter/internal/store"
)

// Erase removes the verdicts that unwanted picks, and returns how many. With dryRun it only counts them.
func (h *History) Erase(unwanted func(Entry) bool, dryRun bool) (int, error) {
	if err := h.Flush(); err != nil {
		return 0, err
	}
	h.disk.Lock()
	defer h.disk.Unlock()
	erased := 0
	for i, b := range h.tagged.batches { // clean mail names nobody
		lines, err := h.store.Read(verdictsTable, h.tagged.key(b))
		if err != nil {
			return erased, err
		}
		kept, left := []byte{}, 0
		for line := range bytes.Lines(lines) {
			var e Entry
			if err := json.Unmarshal(line, &e); err != nil {
				return erased, fmt.Errorf("read the verdict history: %w", err)
			}
			if unwanted(e) {
				erased++
			} else {
				kept, left = append(kept, line...), left+1
			}
		}
		if dryRun || len(kept) == len(lines) {
			continue
		}
		if err := h.store.Write(store.Entry{Table: verdictsTable, Key: h.tagged.key(b), Value: kept}); err != nil {
			return erased, err
		}
		h.tagged.batches[i].entries = left
	}
	return erased, nil
}
