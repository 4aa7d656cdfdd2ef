package web

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
)

type verdictsPage struct {
	List    listing
	Entries []history.Entry
	Kept    int
}

// verdicts lists or searches the history. A search that names one thing goes straight to it.
func (s *server) verdicts(v *visit) error {
	p := verdictsPage{List: newListing(v), Kept: s.service.Settings().Config.Verdict.History}
	query := v.query("q")
	target, entries, err := s.lookUp(query, p.List.needed())
	if target != "" {
		return v.redirect(target)
	}
	if err == nil && len(entries) == 0 {
		entries, err = s.browse(p.List, query)
	}
	if err != nil {
		return err
	}
	p.Entries = paginate(&p.List, entries)
	return show(v, http.StatusOK, "verdicts", "Verdicts", p)
}

// lookUp returns the page of the one thing that a query names, or else the verdicts
// that share the queue id in it.
func (s *server) lookUp(query string, limit int) (target string, _ []history.Entry, _ error) {
	names := service.Pasted(query)
	// A bare ref looks like a queue id, and the history is searched for both alike.
	if id := cmp.Or(names.Ref, names.QueueID); id != "" {
		entries, err := s.service.Explainer.Search(history.Query{ID: id, Clean: true, Limit: limit})
		if len(entries) == 1 {
			return "/verdicts/" + entries[0].Ref, nil, err
		}
		if len(entries) > 1 || err != nil {
			return "", entries, err
		}
	}
	if names.Rule != "" {
		rule, err := s.service.Rules.Detail(names.Rule)
		// Headers write names in capitals. "mark_jones" is a person, unless there is such a mark.
		if err != nil || rule.State != service.Gone || strings.Contains(query, names.Rule) {
			return "/rules/" + names.Rule, nil, nil
		}
	}
	if names.Sample != "" {
		if sample, err := s.service.Samples.Get(names.Sample); err == nil {
			return "/samples/" + sample.ID, nil, nil
		}
	}
	return "", nil, nil
}

// browse returns the newest entries that have the words and fit the listing.
func (s *server) browse(l listing, words string) ([]history.Entry, error) {
	view, match := l.Get("show"), l.Get("match")
	if words == "" && match == "" && view != "suspect" {
		return s.service.Explainer.Search(history.Query{Clean: view == "all", Limit: l.needed()})
	}
	tagged, err := s.service.Explainer.Search(history.Query{Limit: math.MaxInt}) // the history itself is bounded
	return slices.DeleteFunc(tagged, func(e history.Entry) bool {
		d := e.Detail
		return view == "suspect" && e.Label != verdict.Suspect ||
			match != "" && !slices.ContainsFunc(d.Verdict.Matches, func(m verdict.Match) bool { return m.ID == match }) ||
			!hasWords(words, d.Subject, d.Sender, d.Client, strings.Join(d.Recipients, " "))
	}), err
}

type verdictPage struct {
	*history.Entry
	Scale    scale
	Evidence *evidence // nil for clean mail
	Kept     bool      // the ref is enough to learn it as ham
	Remarks  remarks
	Entries  []string // that its sender could be listed by
	IsHam    bool     // it has been learned as such
}

func (s *server) verdict(v *visit) error {
	e, err := s.service.Explainer.Ref(v.PathValue("ref"))
	if e.Entry == nil {
		return refuse(http.StatusNotFound, describe(err))
	}
	if err != nil {
		return err
	}
	p := verdictPage{e.Entry, s.newScale(e.Entry.Label, e.Entry.Score), newEvidence(e), e.Kept, remarksOn(e),
		entriesFor(e.Entry.Detail), false}
	p.IsHam = s.service.Corrections.LabelOfRef(e.Entry.Ref) == store.Ham
	return show(v, http.StatusOK, "verdict", "Verdict "+e.Entry.Ref, p)
}

func (s *server) learnRef(v *visit) error {
	ref := v.PathValue("ref")
	before := s.service.Corrections.LabelOfRef(ref)
	if (before == store.Spam || before == store.Held) && v.unconfirmed() {
		return v.ask(nil, relabelQuestion(before.String(), service.Ham))
	}
	done, err := s.labelRef(ref, service.Ham)
	if before == 0 {
		done.Undo = confirmed("/verdicts/"+ref+"/forget", nil)
	}
	hint, _ := s.service.Corrections.ReleaseHint(service.Quarantined{Ref: ref}) // it is learned all the same
	done.Text = strings.TrimSpace(done.Text + " " + hint)
	return v.report(v.back(), err, done)
}

func (s *server) forgetRef(v *visit) error {
	ref := v.PathValue("ref")
	done, err := s.labelRef(ref, service.Forget)
	done.Undo = confirmed("/verdicts/"+ref+"/ham", nil)
	return v.report(v.back(), err, done)
}

func (s *server) labelRef(ref string, label service.Label) (notice, error) {
	outcome, err := s.service.Corrections.LearnRef(service.RefLesson{Ref: ref, Label: label, Origin: "web"})
	return describeOutcome(label, outcome), err
}

func relabelQuestion(from string, to service.Label) question {
	return question{
		Title: "Replace the " + from + " sample?", Button: "Learn as " + string(to),
		Text: "This message is stored as " + from + ". Learning it as " + string(to) +
			" deletes that sample with all that it taught.",
	}
}

// remarks is what evidence.html shows beside the evidence.
type remarks struct {
	Texts     []string
	Cancelled *service.Cancelled
}

func remarksOn(e service.Explanation) remarks { return remarks{e.Remarks(), e.Cancelled} }

// evidence is an explanation arranged for evidence.html.
type evidence struct {
	*verdict.Verdict
	Findings []finding
	Weaker   []verdict.Match // those past the findings
}

// A finding is a match as it was, with its grounds as they are now.
type finding struct {
	Match      verdict.Match
	RuleDetail service.RuleDetail
}

func newEvidence(e service.Explanation) *evidence {
	const examples = 3 // the rule's own page has more
	if e.Verdict == nil {
		return nil
	}
	shown := &evidence{Verdict: e.Verdict, Weaker: e.Verdict.Matches[len(e.Details):]}
	for i, g := range e.Details {
		g.Examples = g.Examples[:min(len(g.Examples), examples)]
		shown.Findings = append(shown.Findings, finding{e.Verdict.Matches[i], g})
	}
	return shown
}

// A scale shows a score against the thresholds. Places on it run from 0 to 1.
type scale struct {
	Label                verdict.Label
	Score, Suspect, Spam float64
}

func (s *server) newScale(label verdict.Label, score float64) scale {
	settings := s.service.Settings().Config.Verdict
	return scale{label, score, settings.Suspect, settings.Spam}
}

// Place returns where a score lies on a scale that has spam in the middle.
func (s scale) Place(score float64) float64 { return min(max(score/(2*s.Spam), 0), 1) }
