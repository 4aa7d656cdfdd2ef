package history

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

func noon() time.Time { return time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC) }

// A diary is a History that numbers its verdicts: the nth has the ref Rn, the
// queue id Qn, and comes n seconds after noon.
type diary struct {
	*History
	t *testing.T
	n int
}

func newDiary(t *testing.T, limit int) *diary {
	st, err := store.Open(t.TempDir(), store.Options{WordsVersion: 1, NoSync: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = st.Close() }) // one test has closed it
	h, err := Open(st, limit)
	if err != nil {
		t.Fatal(err)
	}
	return &diary{History: h, t: t}
}

func (d *diary) add(label verdict.Label, count int) {
	for range count {
		d.n++
		e := Entry{Ref: fmt.Sprint("R", d.n), QueueID: fmt.Sprint("Q", d.n), Time: noon().Add(time.Duration(d.n) * time.Second), Label: label}
		if label.Tagged() {
			e.Detail = &Detail{Subject: "R1\nis only mentioned here"}
		}
		d.Record(e)
	}
}

func (d *diary) restart() {
	d.t.Helper()
	err := d.Flush()
	if err == nil {
		d.History, err = Open(d.store, d.limit)
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *diary) refs(q Query) (refs []string) {
	d.t.Helper()
	entries, err := d.Search(q)
	if err != nil {
		d.t.Fatal(err)
	}
	for _, e := range entries {
		refs = append(refs, e.Ref)
	}
	return refs
}

func TestSearchSeesSavedAndUnsavedVerdictsAsOne(t *testing.T) {
	d := newDiary(t, 100)
	d.add(verdict.Spam, 2)
	d.add(verdict.Clean, 1)
	d.restart()
	d.add(verdict.Suspect, 1)
	d.add(verdict.Clean, 1)
	for q, want := range map[Query][]string{
		{Limit: 9}:                        {"R4", "R2", "R1"},
		{Limit: 9, Clean: true}:           {"R5", "R4", "R3", "R2", "R1"},
		{Limit: 3, Clean: true}:           {"R5", "R4", "R3"},
		{Limit: 9, ID: "r1"}:              {"R1"},
		{Limit: 9, ID: "Q3", Clean: true}: {"R3"},
		{Limit: 9, ID: "R"}:               nil,
	} {
		if got := d.refs(q); !slices.Equal(got, want) {
			t.Errorf("%+v: got %v, want %v", q, got, want)
		}
	}
}

func TestTheNewestAreKeptToWithinABatchOfTheLimit(t *testing.T) {
	const limit, batch = 250, 100
	d := newDiary(t, limit)
	for _, burst := range []int{260, 1, 99, 1000, 7, 130} {
		d.add(verdict.Spam, burst)
		d.restart()
		refs := d.refs(Query{Limit: 10 * limit})
		if len(refs) < limit || len(refs) >= limit+batch || refs[0] != fmt.Sprint("R", d.n) || refs[limit-1] != fmt.Sprint("R", d.n-limit+1) {
			t.Fatalf("after %d verdicts, kept %v", d.n, refs)
		}
	}
}

func TestCleanMailCannotPushOutATaggedVerdict(t *testing.T) {
	d := newDiary(t, 10)
	d.add(verdict.Spam, 1)
	d.add(verdict.Clean, 500)
	d.restart()
	if got := d.refs(Query{Limit: 99, Clean: true}); len(got) != 11 || got[10] != "R1" {
		t.Errorf("kept %v", got)
	}
}

func TestALimitOfZeroKeepsOnlyCounts(t *testing.T) {
	d := newDiary(t, 10)
	d.add(verdict.Spam, 3)
	d.restart()
	d.SetLimit(0)
	d.add(verdict.Clean, 2)
	d.restart()
	if refs, totals := d.refs(Query{Limit: 9, Clean: true}), d.Totals(Verdict); refs != nil || !maps.Equal(totals, map[string]int{"spam": 3, "clean": 2}) {
		t.Errorf("kept %v and %v", refs, totals)
	}
}

func TestWhatCannotBeSavedWaitsInBoundedMemory(t *testing.T) {
	d := newDiary(t, 3)
	if err := d.store.Close(); err != nil {
		t.Fatal(err)
	}
	for range 5 {
		d.add(verdict.Spam, 2)
		if d.Flush() == nil {
			t.Fatal("saved to a closed store")
		}
	}
	if got := d.refs(Query{Limit: 99}); !slices.Equal(got, []string{"R10", "R9", "R8"}) {
		t.Errorf("kept %v", got)
	}
}

func TestCountsAreKeptByHourAndByDay(t *testing.T) {
	d := newDiary(t, 0)
	for _, ago := range []time.Duration{0, time.Minute, 2 * time.Hour, 2 * time.Hour, 13 * time.Hour} {
		d.Count(noon().Add(-ago), Trap, "hit")
	}
	d.restart()
	for step, want := range map[Step][]int{Hour: {2, 1, 1}, Day: {0, 1, 4}} {
		var got []int
		for _, p := range d.Series(noon(), step, 3, Trap, "hit") {
			got = append(got, p.Count)
		}
		if !slices.Equal(got, want) {
			t.Errorf("by %v: got %v, want %v", time.Duration(step), got, want)
		}
	}
	if got := d.SinceStart(); len(got) > 0 {
		t.Errorf("since the restart: %v", got)
	}
}

func TestCountsCoverNinetyDaysAndOutliveAWrongClock(t *testing.T) {
	d := newDiary(t, 0)
	for day := range 120 {
		if day == 100 {
			d.Count(noon().AddDate(30, 0, 0), Refused, "wrong clock")
		}
		d.Count(noon().AddDate(0, 0, day), Refused, "bounce")
	}
	d.restart()
	if got := d.Totals(Refused); !maps.Equal(got, map[string]int{"bounce": 90}) {
		t.Errorf("totals: %v", got)
	}
}

func TestAnEventShowsInEveryCountBeforeItIsSaved(t *testing.T) {
	readers := map[string]func(*diary) int{
		"SinceStart": func(d *diary) int { return d.SinceStart()[Trap]["hit"] },
		"Totals":     func(d *diary) int { return d.Totals(Trap)["hit"] },
		"Series":     func(d *diary) int { return d.Series(noon(), Hour, 1, Trap, "hit")[0].Count },
	}
	for name, read := range readers {
		d := newDiary(t, 0)
		for want := 1; want <= 2; want++ {
			if d.Count(noon(), Trap, "hit"); read(d) != want {
				t.Errorf("%s: got %d, want %d", name, read(d), want)
			}
		}
	}
}

func TestADayCountsABoundedNumberOfDomains(t *testing.T) {
	d := newDiary(t, 0)
	for range 2 {
		for i := range 5000 {
			d.Count(noon(), ByDomain, fmt.Sprint("clean ", i, ".example"))
		}
	}
	if totals := d.Totals(ByDomain); len(totals) != 3000 || totals["clean 0.example"] != 2 {
		t.Errorf("%d domains are counted, and the first %d times", len(totals), totals["clean 0.example"])
	}
}

func TestADayCountsTheHitsOfABoundedNumberOfMatches(t *testing.T) {
	d := newDiary(t, 0)
	for i := range 25_000 {
		d.Count(noon(), RuleHit, "SEEK_EARLY")
		d.Count(noon(), RuleHit, fmt.Sprint("ECHO_", i))
	}
	d.Count(noon().AddDate(0, 0, 1), RuleHit, "ECHO_TOMORROW")
	if totals := d.Totals(RuleHit); len(totals) != 20_001 || totals["SEEK_EARLY"] != 25_000 || totals["ECHO_TOMORROW"] != 1 {
		t.Errorf("%d matches are counted, the early one %d times", len(totals), totals["SEEK_EARLY"])
	}
}
