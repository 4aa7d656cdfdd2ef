package odds

import (
	"math"
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/index"
)

var (
	even           = index.Tally{Spam: 1000, Ham: 1000}
	spammy, hammy  = index.Tally{Spam: 50}, index.Tally{Ham: 50}
	rare, everyday = index.Tally{Spam: 2}, index.Tally{Spam: 40, Ham: 40}
)

func many(n int, tallies ...index.Tally) []index.Tally { return slices.Repeat(tallies, n) }

func TestTheFigureTakesASideOnlyOnStrongTokensOfOneKind(t *testing.T) {
	for name, tt := range map[string]struct {
		tallies []index.Tally
		total   index.Tally
		want    float64
	}{
		"spam's tokens":           {many(10, spammy), even, 1},
		"ham's tokens":            {many(10, hammy), even, 0},
		"both":                    {many(10, spammy, hammy), even, 0.5},
		"rare and everyday ones":  {many(10, rare, everyday), even, 0.5},
		"no ham at all":           {many(10, spammy), index.Tally{Spam: 1000}, 0.5},
		"too little ham to tell":  {many(10, spammy), index.Tally{Spam: 1000, Ham: 10}, 0.5},
		"more than a float holds": {many(5000, spammy), even, 1},
	} {
		if got := new(Scale).Figure(tt.tallies, tt.total); !(math.Abs(got-tt.want) < 0.01) {
			t.Errorf("%s: got %g, want %g", name, got, tt.want)
		}
	}
}

func TestTheStrongestCluesComeFirstAndNoneIsCertain(t *testing.T) {
	var s Scale
	s.Figure([]index.Tally{everyday, {Spam: 3}, {Ham: 100_000}}, even)
	clues := s.Strongest(10)
	if len(clues) != 2 || clues[0].Token != 2 || clues[1].Token != 1 || math.Abs(clues[0].Probability()-0.01) > 1e-9 {
		t.Errorf("got %+v", clues)
	}
}
