package verdict

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Nearest names the ground that came closest to making a message spam. It holds no text of the message.
type Nearest struct {
	Ground string   `json:"ground"`
	Lacked []string `json:"lacked"` // each completes "it lacked ..."
}

func (n *Nearest) String() string {
	return fmt.Sprintf("The nearest ground for spam is %s. It lacked %s.", n.Ground, strings.Join(n.Lacked, "; and "))
}

// FindNearest returns the nearest of the grounds that can give this sender spam. It returns nil
// if that one lacks nothing, as when a setting holds the verdict back.
func FindNearest(f *Facts) *Nearest {
	var nearest *Ground
	best := -1.0
	for i := range Grounds {
		g := &Grounds[i]
		reached := min(max(g.reach(f), 0), 1)
		if reached <= best || g.Restraint != "" || !slices.Contains(g.Senders, f.Standing) {
			continue
		}
		closeness := g.closeness(f, reached)
		if closeness > best {
			nearest, best = g, closeness
		}
	}
	lacked := nearest.lacked(f)
	if len(lacked) == 0 {
		return nil
	}
	return &Nearest{nearest.Name, lacked}
}

// closeness is the part of the bar that is reached, halved for each other thing that is lacking.
func (g *Ground) closeness(f *Facts, reached float64) float64 {
	closeness := reached
	if f.Model.Rating <= g.RatingAbove {
		closeness /= 2
	}
	for _, c := range g.Needs {
		if !c.holds(f) {
			closeness /= 2
		}
	}
	return closeness
}

func (g *Ground) lacked(f *Facts) (lacked []string) {
	found := g.Measure.of(f)
	if found < g.Bar {
		lacked = append(lacked, g.Measure.amount(g.Bar)+" (it had "+number(math.Floor(100*found)/100)+")")
	}
	share := f.Passages.Share
	if 0 < share && share < g.Share {
		lacked = append(lacked, "a share of "+number(100*g.Share)+"% (it had "+number(math.Floor(1000*share)/10)+"%)")
	}
	if f.Model.Rating <= g.RatingAbove {
		rating := strconv.FormatFloat(f.Model.Rating, 'f', 2, 64)
		lacked = append(lacked, "a rating above "+number(g.RatingAbove)+" (it had "+rating+")")
	}
	for _, c := range g.Needs {
		if !c.holds(f) {
			lacked = append(lacked, c.Text)
		}
	}
	return lacked
}

// number writes x as briefly as it can be read back. Every clean message has some
// numbers written, and package fmt takes several times as long.
func number(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
