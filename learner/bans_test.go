package learner

import (
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

func TestNoRuleShowsBannedWording(t *testing.T) {
	const banner = "Caution this message came from outside our college"
	a, b := prose(20), prose(21)
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"before a pitch":  {banner + " " + a, []string{a}},
		"after a pitch":   {a + " " + banner, []string{a}},
		"within a pitch":  {a + " " + banner + " " + b, []string{a, b}},
		"beyond a gap":    {banner + " @ " + a, []string{a}},
		"four words":      {a + " from outside our college " + b, []string{a, b}},
		"three by chance": {a + " came from outside " + b, []string{a + " came from outside " + b}},
	} {
		t.Run(name, func(t *testing.T) {
			s, bodies := newSite(t), variants(c.text, "Ann", "Bo Lindqvist", "Cy")
			s.campaign(bodies...)
			before := s.mined()

			must(t, s.Ban("BANNER", banner, gram.Split(banner).Words))
			for _, r := range s.Rules() {
				if strings.Contains(r.Passage.String(), "outside our college") {
					t.Errorf("until the next run, a rule shows %q", r.Passage)
				}
			}
			must(t, s.Unban("BANNER"))
			if len(s.Rules()) != len(before) {
				t.Error("lifting the ban did not bring the rule back")
			}

			must(t, s.Ban("BANNER", banner, gram.Split(banner).Words))
			if got := s.mined(); !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
			if v := s.judge(bodies[0]); v.Label != verdict.Spam || v.Rules.Weight == 0 {
				t.Errorf("the pitch no longer counts: %+v", v)
			}
		})
	}
}
