package learner

import (
	"encoding/json"
	"fmt"

	"github.com/sought-milter/sought-milter/internal/evidence/review"
	"github.com/sought-milter/sought-milter/internal/store"
)

// findingsTable has the finding on each sample that does not count in full, under the
// sample's ID. Like the rules, it spares a start some work and can always be made again.
const findingsTable = store.Table("findings")

// A storedFinding holds only for the version of the record that has its stamp.
type storedFinding struct {
	review.Finding
	Stamp uint64 `json:"stamp"`
}

// findings are those of the last review.
type findings struct {
	byID    map[store.ID]storedFinding
	unsaved map[store.ID]bool
}

func newFindings() findings { return findings{map[store.ID]storedFinding{}, map[store.ID]bool{}} }

// entry returns a record, which may be nil, with its finding.
func (f *findings) entry(r *store.Record) entry {
	if r != nil && f.byID[r.ID].Stamp == r.Stamp {
		return entry{r, f.byID[r.ID].Finding}
	}
	return entry{Record: r}
}

func (f *findings) replace(old, next entry) {
	if old.Record != nil {
		if _, had := f.byID[old.ID]; had {
			delete(f.byID, old.ID)
			f.unsaved[old.ID] = true
		}
	}
	if next.Record != nil && !next.Equal(review.Finding{}) {
		f.byID[next.ID], f.unsaved[next.ID] = storedFinding{next.Finding, next.Stamp}, true
	}
}

func (f *findings) load(st *store.Store) error {
	return st.Scan(findingsTable, "", func(key string, value []byte) error {
		var found storedFinding
		if len(key) != len(store.ID{}) || json.Unmarshal(value, &found) != nil {
			return nil // the next review makes it again
		}
		id := store.ID([]byte(key))
		r, err := st.Get(id)
		if r != nil && r.Stamp == found.Stamp {
			f.byID[id] = found
		} else {
			f.unsaved[id] = true
		}
		return err
	})
}

func (f *findings) save(st *store.Store) error {
	var entries []store.Entry
	for id := range f.unsaved {
		e := store.Entry{Table: findingsTable, Key: string(id[:])}
		if found, ok := f.byID[id]; ok {
			var err error
			if e.Value, err = json.Marshal(found); err != nil {
				return err
			}
		}
		entries = append(entries, e)
	}
	if err := st.Write(entries...); err != nil {
		return fmt.Errorf("store what is set aside: %w", err)
	}
	clear(f.unsaved)
	return nil
}
