package web

import (
	"fmt"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
)

// A chart is stacked bars over time, laid out for chart.html. Its x values are
// percentages and its y values pixels, so it fills any width with no stretched text.
type chart struct {
	Summary string // the text alternative; the figures follow as a table
	Height  int
	Total   int
	Series  []series
	Columns []column
	Grid    []gridLine
}

type series struct {
	Name   string
	Points []history.Point
	Total  int
}

// Unit is the series' name as it reads after its total: "1 hit", "2 hits", "1 spam".
func (s series) Unit() string {
	if s.Total == 1 {
		return strings.TrimSuffix(s.Name, "s")
	}
	return s.Name
}

type column struct {
	Period         string
	Tick           string // the label under it, for a few columns
	Summary        string
	Left, Width    string
	BarLeft, BarAt string // the bar's left edge and middle
	BarWidth       string
	Bars           []bar // one for each series
}

type bar struct {
	Series    string
	Count     int
	Y, Height string
}

type gridLine struct{ Y, Value int }

// newChart lays out series that cover the same periods, the first at the bottom.
func newChart(step history.Step, height int, all ...series) chart {
	const (
		ticks = 4   // as many labels as fit on a phone
		fill  = 0.7 // of a column's width that its bar takes
	)
	c := chart{Height: height, Series: all}
	periods := all[0].Points
	peak, peakAt := 0, 0
	for i := range periods {
		sum := 0
		for j := range all {
			all[j].Total += all[j].Points[i].Count
			sum += all[j].Points[i].Count
		}
		if c.Total += sum; sum > peak {
			peak, peakAt = sum, i
		}
	}
	top := axisTop(peak)
	c.Grid = []gridLine{{0, top}, {height / 2, top / 2}, {height, 0}}

	width, every := 100/float64(len(periods)), max(len(periods)/ticks, 1)
	percent := func(x float64) string { return fmt.Sprintf("%.2f%%", x*width) }
	for i, p := range periods {
		x := float64(i)
		col := column{Left: percent(x), Width: percent(1), BarLeft: percent(x + (1-fill)/2), BarAt: percent(x + 0.5),
			BarWidth: percent(fill)}
		col.Period, col.Tick = periodNames(p.Start, step)
		if i%every != every/2 || i >= ticks*every {
			col.Tick = ""
		}
		var counts []string
		y := float64(height)
		for _, s := range all {
			n := s.Points[i].Count
			h := float64(n*height) / float64(top)
			if n > 0 {
				h = max(h, 1) // one spam among thousands is still seen
			}
			y -= h
			col.Bars = append(col.Bars, bar{s.Name, n, fmt.Sprintf("%.1f", y), fmt.Sprintf("%.1f", h)})
			counts = append(counts, s.Name+" "+number(n))
		}
		col.Summary = col.Period + ": " + strings.Join(counts, ", ")
		c.Columns = append(c.Columns, col)
	}
	c.Summary = fmt.Sprintf("Bar chart from %s to %s: %s in all. The highest bar is %s.",
		c.Columns[0].Period, c.Columns[len(periods)-1].Period, number(c.Total), c.Columns[peakAt].Summary)
	return c
}

// axisTop returns a round number at or above peak whose half is a whole number.
func axisTop(peak int) int {
	for scale := 1; ; scale *= 10 {
		for _, n := range []int{2, 4, 6, 8, 10} {
			if n*scale >= peak {
				return n * scale
			}
		}
	}
}

// periodNames returns a period's name in full and in brief. Hours are local, as
// in the mail log; days are counted in UTC.
func periodNames(start time.Time, step history.Step) (full, brief string) {
	if step == history.Hour {
		return start.Local().Format("Mon 2 Jan 15:04"), start.Local().Format("Mon 15:04")
	}
	return start.Format("Mon 2 Jan"), start.Format("2 Jan")
}
