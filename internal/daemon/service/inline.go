package service

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/milter"
)

// learnInline learns from a report that has no message attached. Its text has
// lost the original's header and gained the user's words, so only a ref is of use.
func (ml *Mail) learnInline(ctx context.Context, d *delivery) {
	const origin, mostRefs = "report", 5
	text := gram.Join(d.rendered)
	refs := refsIn(text, mostRefs)
	if len(refs) == 0 {
		ml.refuse(d, origin, "inline-forward")
		return
	}
	label, reporters := Ham, []string{d.Sender, d.Login}
	if d.reports(Spam) {
		label = Spam
	}
	d.log = append(d.log, slog.String("label", string(label)))
	ml.learnLive(ctx, d, origin, func() ([]learner.Outcome, error) {
		quoted, why := gram.Distinct(gram.Split(text).Words), ""
		for _, ref := range refs {
			t, refused, err := ml.corrections.findTagged(ref, origin)
			switch {
			case err != nil:
				return nil, err
			case refused != "" || !t.isQuoted(quoted) && !t.reached(reporters):
				why = cmp.Or(why, refused, "foreign-ref")
			case label == Ham:
				return ml.corrections.learnTagged(t)
			default:
				return ml.corrections.retract(t)
			}
		}
		return []learner.Outcome{{Refused: why}}, nil
	})
}

// isQuoted reports whether half of t's wording is among the sorted trigrams. Then
// the reporter has the message, and might as well have attached it.
func (t tagged) isQuoted(trigrams []uint32) bool {
	found := 0
	for _, trigram := range t.trigrams {
		if _, ok := slices.BinarySearch(trigrams, trigram); ok {
			found++
		}
	}
	return found > 0 && 2*found >= len(t.trigrams)
}

// reached reports whether t was delivered to one of the addresses. A rejection
// tells the sender the ref, and he could plant it in mail that a user will report.
func (t tagged) reached(addresses []string) bool {
	return t.Detail.Action != actionName(milter.Reject) &&
		slices.ContainsFunc(t.Detail.Recipients, func(rcpt string) bool {
			return slices.ContainsFunc(addresses, func(a string) bool { return a != "" && strings.EqualFold(a, rcpt) })
		})
}
