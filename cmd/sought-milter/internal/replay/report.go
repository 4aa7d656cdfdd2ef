package replay

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// A Report counts a run's verdicts.
type Report struct {
	Spam           int `json:"spam"`
	Ham            int `json:"ham"`
	Caught         int `json:"caught"`
	CaughtByRules  int `json:"caught_by_rules"`
	FalsePositives int `json:"false_positives"`
	SuspectSpam    int `json:"suspect_spam"`
	SuspectHam     int `json:"suspect_ham"`
}

// Summarise counts the verdicts.
func Summarise(judged []Judgement) Report {
	var r Report
	count := func(n *int, yes bool) {
		if yes {
			*n++
		}
	}
	for _, j := range judged {
		spam, suspect := j.Verdict.Label == verdict.Spam, j.Verdict.Label == verdict.Suspect
		count(&r.Spam, j.Spam)
		count(&r.Ham, !j.Spam)
		count(&r.Caught, j.Spam && spam)
		count(&r.CaughtByRules, j.Spam && j.ByRules == verdict.Spam)
		count(&r.FalsePositives, !j.Spam && spam)
		count(&r.SuspectSpam, j.Spam && suspect)
		count(&r.SuspectHam, !j.Spam && suspect)
	}
	return r
}

// A Row says what another spam threshold would have given.
type Row struct {
	Threshold              float64
	Caught, FalsePositives int
}

// Table returns a row for each of some thresholds, the one in use among them.
func Table(judged []Judgement, inUse float64) []Row {
	thresholds := []float64{2, 3, 4, 5, 6, 8, 10, inUse}
	slices.Sort(thresholds)
	var rows []Row
	for _, threshold := range slices.Compact(thresholds) {
		row := Row{Threshold: threshold}
		for _, j := range judged {
			switch {
			case j.Verdict.Score < threshold || j.Verdict.Restraint != "":
			case j.Spam:
				row.Caught++
			default:
				row.FalsePositives++
			}
		}
		rows = append(rows, row)
	}
	return rows
}
