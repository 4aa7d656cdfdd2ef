package export

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

// A tier is the rules that hit at least some share of the spam.
type tier struct {
	name    string
	percent float64
	score   float64
	share   string
}

// tiers score at most half of SpamAssassin's threshold of 5: a passage alone is
// weaker evidence than a verdict, which also weighs how much of the message matches.
func tiers() []tier {
	return []tier{
		{"HIGH", 10, 2.5, "10% or more"},
		{"MID", 1, 2.0, "1% to 10%"},
		{"LOW", 0, 1.5, "under 1%"},
	}
}

// SpamAssassin writes a rule file: a sub-rule for each rule, under a scored meta
// rule for each tier, whose names start with prefix. spam is the number of samples
// that the rules were mined from. It returns the rules that it had to leave out.
func SpamAssassin(w io.Writer, prefix string, rules []*rule.Rule, spam int) (omitted []string) {
	fmt.Fprintf(w, "# SpamAssassin rules mined by sought-milter from %d spam.\n", spam)
	fmt.Fprintln(w, "# Only the highest tier that hits is scored. Set your own scores in local.cf.")

	tiers := tiers()
	members := make([][]string, len(tiers))
	for _, r := range rules {
		part, expr := excerpt(r)
		if expr == "" {
			omitted = append(omitted, r.ID)
			continue
		}
		comment(w, r, part)
		name := "__" + r.ID
		subRule(w, name, part.pieces())
		i := slices.IndexFunc(tiers, func(t tier) bool { return 100*float64(r.Samples) >= t.percent*float64(spam) })
		members[i] = append(members[i], name)
	}

	unlessHigher := ""
	for i, t := range tiers {
		if len(members[i]) == 0 {
			continue
		}
		name := prefix + "_" + t.name
		fmt.Fprintf(w, "\nmeta %s %s(%s)\n", name, unlessHigher, strings.Join(members[i], " || "))
		fmt.Fprintf(w, "describe %s Has a passage seen in %s of spam\n", name, t.share)
		fmt.Fprintf(w, "score %s %.1f\n", name, t.score)
		unlessHigher += "!" + name + " && "
	}
	return omitted
}

func subRule(w io.Writer, name string, pieces []string) {
	if len(pieces) == 1 {
		fmt.Fprintf(w, "body %s /%s/\n", name, pieces[0])
		return
	}
	names := make([]string, len(pieces))
	for i, expr := range pieces {
		names[i] = fmt.Sprintf("%s_%d", name, i+1)
		fmt.Fprintf(w, "body %s /%s/\n", names[i], expr)
	}
	fmt.Fprintf(w, "meta %s %s\n", name, strings.Join(names, " && "))
}
