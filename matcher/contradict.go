package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

// Contradicted returns the kit and the rules that hit msg, and the echoes that could tag it:
// what learning it as ham is about to disarm.
func (m *Matcher) Contradicted(msg *render.Message) []verdict.Match {
	r := reading.Of(msg)
	defer r.Release()
	s := m.begin(r)
	defer m.end(s)
	var matches []verdict.Match
	if built := m.findKit(s); built != nil {
		matches = append(matches, built.match())
	}
	hits := m.hits(s)
	candidates, cast := m.candidates(s)
	if len(hits) == 0 && len(candidates) == 0 {
		return matches
	}
	size := s.size()

	for _, hit := range hits {
		if o := m.compare(s, hit.Passage.Words(), 0); o.weight > 0 {
			matches = append(matches, s.match(o, hit.ID, verdict.Rule))
		}
	}
	for _, c := range m.withoutFaint(candidates, cast, size, 1) {
		o := m.compare(s, c.sample.Words, minEcho)
		if verdict.BestScore(evidence(o.weight, size, c.sample.Size), 1) >= m.settings.Suspect {
			matches = append(matches, s.match(o, verdict.EchoID(c.sample.ID), verdict.Echo))
		}
	}
	return matches
}
