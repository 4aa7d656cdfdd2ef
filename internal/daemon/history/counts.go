package history

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// An Event is something that is counted, each under several names.
type Event string

// The events.
const (
	Verdict  Event = "verdict"  // named by label
	Trap     Event = "trap"     // mail to a trap: "hit"
	Learned  Event = "learned"  // named by origin
	Refused  Event = "refused"  // a decision not to learn, named by reason
	Disarmed Event = "disarmed" // a passage taken for the site's own: "site"
	RuleHit  Event = "hit"      // named by the match; counted by day only
	ByDomain Event = "domain"   // named by label, a space and the recipient's domain; likewise
	Outbound Event = "outbound" // logged-in mail, named by label
	Checking Event = "checking" // a signature that the DNS kept from being verified: "failed"
)

// mostNames returns under how many names a day counts the event. A day's counts are kept in
// memory and saved whole, so senders must not be able to add names without end.
func (e Event) mostNames() int {
	if e == RuleHit {
		return 20_000 // each new campaign has an echo of its own
	}
	return 3000 // only domains come near this: local programs and relayed hosts may write to any
}

// A Step is the length of a period.
type Step time.Duration

// The steps. Days are those of UTC.
const (
	Hour = Step(time.Hour)
	Day  = Step(24 * time.Hour)
)

// kept is how many periods of each step are remembered.
const kept = 90

// Counts holds a number for each event and name.
type Counts map[Event]map[string]int

func (c Counts) add(event Event, name string, n int) {
	if c[event] == nil {
		c[event] = map[string]int{}
	}
	c[event][name] += n
}

func (c Counts) addAll(other Counts) Counts {
	for event, names := range other {
		for name, n := range names {
			c.add(event, name, n)
		}
	}
	return c
}

const countsTable store.Table = "counts"

type period struct {
	step  Step
	start int64 // Unix time
}

func periodOf(t time.Time, step Step) period {
	return period{step, t.Truncate(time.Duration(step)).Unix()}
}

func (p period) key() string { return fmt.Sprintf("%d/%d", time.Duration(p.step)/time.Second, p.start) }

// periods maps each period to its counts, or to nil once it is dropped.
type periods map[period]Counts

func (ps periods) entries() ([]store.Entry, error) {
	var entries []store.Entry
	for p, c := range ps {
		e := store.Entry{Table: countsTable, Key: p.key()}
		if c != nil {
			var err error
			if e.Value, err = json.Marshal(c); err != nil {
				return nil, err
			}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

type counts struct {
	periods    periods
	changed    map[period]bool
	sinceStart Counts

	// recent has the events of one hour that are not yet among the above. Counting one there
	// takes a single lookup, where entering it in its hour, its day and sinceStart takes many.
	recent     map[occurrence]int
	recentHour period
}

type occurrence struct {
	event Event
	name  string
}

func (c *counts) load(st *store.Store) error {
	*c = counts{periods: periods{}, changed: map[period]bool{}, sinceStart: Counts{}, recent: map[occurrence]int{}}
	return st.Scan(countsTable, "", func(key string, value []byte) error {
		step, start, _ := strings.Cut(key, "/")
		seconds, _ := strconv.ParseInt(step, 10, 64)
		p := period{step: Step(time.Duration(seconds) * time.Second)}
		p.start, _ = strconv.ParseInt(start, 10, 64)
		stored := Counts{}
		c.periods[p] = stored
		if err := json.Unmarshal(value, &stored); err != nil {
			return fmt.Errorf("read the counts for %s: %w", key, err)
		}
		return nil
	})
}

func (c *counts) add(t time.Time, event Event, name string) {
	const mostRecent = 1000 // a stalled disk must not let them pile up
	hour := periodOf(t, Hour)
	if hour != c.recentHour || len(c.recent) >= mostRecent {
		c.settle()
		c.recentHour = hour
	}
	c.recent[occurrence{event, name}]++
}

// settle enters the recent events in their periods. It comes before any reading of those.
func (c *counts) settle() {
	for o, n := range c.recent {
		day := c.of(periodOf(time.Unix(c.recentHour.start, 0), Day))
		if len(day[o.event]) >= o.event.mostNames() && day[o.event][o.name] == 0 {
			continue
		}
		day.add(o.event, o.name, n)
		if o.event != RuleHit && o.event != ByDomain {
			c.of(c.recentHour).add(o.event, o.name, n)
			c.sinceStart.add(o.event, o.name, n)
		}
	}
	clear(c.recent)
}

// of returns the counts of a period, to be changed. A new period pushes out the
// one furthest from it, which stays right if the clock has jumped.
func (c *counts) of(p period) Counts {
	c.changed[p] = true
	if c.periods[p] != nil {
		return c.periods[p]
	}
	peers := slices.DeleteFunc(slices.Collect(maps.Keys(c.periods)), func(q period) bool { return q.step != p.step })
	if len(peers) >= kept {
		distance := func(q period) int { return int(max(q.start-p.start, p.start-q.start)) }
		furthest := slices.MaxFunc(peers, func(a, b period) int { return distance(a) - distance(b) })
		delete(c.periods, furthest)
		c.changed[furthest] = true
	}
	c.periods[p] = Counts{}
	return c.periods[p]
}

// takeChanged returns a copy of the periods that need writing.
func (c *counts) takeChanged() periods {
	c.settle()
	changed := periods{}
	for p := range c.changed {
		if changed[p] = nil; c.periods[p] != nil {
			changed[p] = Counts{}.addAll(c.periods[p])
		}
	}
	clear(c.changed)
	return changed
}

func (c *counts) markChanged(ps periods) {
	for p := range ps {
		c.changed[p] = true
	}
}

// Count notes one event.
func (h *History) Count(t time.Time, event Event, name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts.add(t, event, name)
}

// SinceStart returns the counts of this process, without rule hits.
func (h *History) SinceStart() Counts {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts.settle()
	return Counts{}.addAll(h.counts.sinceStart)
}

// Totals returns an event's counts by name, over the last 90 days that had mail.
func (h *History) Totals(event Event) map[string]int { return h.TotalsSince(time.Time{}, event) }

// A Point is the count of one period.
type Point struct {
	Start time.Time `json:"start"`
	Count int       `json:"count"`
}

// Series returns the n periods that end with the one holding now, oldest first.
func (h *History) Series(now time.Time, step Step, n int, event Event, name string) []Point {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts.settle()
	points := make([]Point, n)
	for i := range points {
		p := periodOf(now.Add(time.Duration(i+1-n)*time.Duration(step)), step)
		points[i] = Point{time.Unix(p.start, 0).UTC(), h.counts.periods[p][event][name]}
	}
	return points
}

// TotalsSince is Totals from the start of the day of t.
func (h *History) TotalsSince(t time.Time, event Event) map[string]int {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts.settle()
	totals := map[string]int{}
	for p, c := range h.counts.periods {
		if p.step == Day && p.start >= periodOf(t, Day).start {
			for name, n := range c[event] {
				totals[name] += n
			}
		}
	}
	return totals
}
