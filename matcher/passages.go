package matcher

import (
	"cmp"
	"math"
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// minEcho is the shortest passage that counts towards an echo: four words.
const minEcho = 2 * gram.Full

// A passage is a run of trigrams that the message shares with another text.
type passage struct {
	from, to int // positions in scan.trigrams
	weight   int // in quarters, as gram.Worth
}

// An overlap is every passage shared with one text.
type overlap struct {
	passages []passage
	weight   int
}

// findPassages fills in the matches and the evidence that they add up to: every
// rule that hits, and the one sample that the message echoes most. Echoes of
// different samples are not added, or a newsletter would be condemned by a
// sentence from each of a thousand phishes.
func (m *Matcher) findPassages(s *scan, v *verdict.Verdict) {
	hits := m.hits(s)
	if len(hits) == 0 && verdict.OpinionOf(s.rating) == verdict.Disagree && !m.mayBeCopy(s) {
		return // nothing but a near copy would count
	}
	candidates, cast := m.candidates(s)
	if len(hits) == 0 && len(candidates) == 0 {
		return
	}
	size := s.size()
	if len(hits) == 0 {
		candidates = m.withoutFaint(candidates, cast, size, s.rating)
	}

	var total, strongest, spamSize int
	for _, r := range hits {
		o := m.compare(s, r.Passage.Words(), 0)
		if o.weight == 0 {
			continue
		}
		total += s.count(o)
		if o.weight > strongest {
			strongest, spamSize = o.weight, r.SampleSize
		}
		match := s.match(o, r.ID, verdict.Rule)
		match.Samples, match.Approved = r.Samples, r.Approved
		v.Matches = append(v.Matches, match)
	}
	v.Rules = evidence(total, size, spamSize)
	v.Evidence = v.Rules

	var best overlap
	var echoed *index.Sample
	for _, c := range candidates {
		if o := m.compare(s, c.sample.Words, minEcho); o.weight > best.weight {
			best, echoed = o, c.sample
		}
	}
	if echoed != nil {
		added := s.count(best)
		with := evidence(total+added, size, echoed.Size)
		// An echo that adds nothing to the rules would only repeat their quote.
		if added > 0 || with.Share > v.Share {
			v.Evidence = verdict.Evidence{Weight: with.Weight, Share: max(with.Share, v.Share)}
			match := s.match(best, verdict.EchoID(echoed.ID), verdict.Echo)
			match.Samples, match.Weight = m.witnesses(s, best.strongest()), trigrams(added)
			v.Matches = append(v.Matches, match)
		}
	}
	slices.SortStableFunc(v.Matches, func(a, b verdict.Match) int { return cmp.Compare(b.Weight, a.Weight) })
}

// evidence measures passages of some weight, shared by texts of these sizes. The
// share is the geometric mean of their parts of each: a footer can be half of a
// short letter, but it is then little of the spam that also had it.
func evidence(weight, messageSize, spamSize int) verdict.Evidence {
	if weight == 0 {
		return verdict.Evidence{}
	}
	w := float64(weight)
	return verdict.Evidence{
		Weight: trigrams(weight),
		Share:  w / math.Sqrt(float64(messageSize)*max(float64(spamSize), w)),
	}
}

func trigrams(weight int) float64 { return float64(weight) / gram.Full }

// size returns how much text the message is: the size of each trigram, counted once.
func (s *scan) size() (size int) {
	for i, trigram := range s.trigrams {
		if s.isFirst(i) && trigram != gram.None {
			size += gram.TripleSize(s.text.Words, i)
		}
	}
	return size
}

// reaches reports whether the trigrams from one position up to another are at least that much text.
func (s *scan) reaches(from, to, least int) bool {
	size := 0
	for i := from; i < to && size < least; i++ {
		size += gram.TripleSize(s.text.Words, i)
	}
	return size >= least
}

// weight returns what the trigram at i is worth as evidence.
func (s *scan) weight(i int) int {
	if s.vetoed[i] {
		return 0
	}
	return gram.TripleWorth(s.worth, i)
}

// compare returns the passages of at least minSize that the message shares with words.
func (m *Matcher) compare(s *scan, words []gram.Word, minSize int) overlap {
	if len(s.worth) == 0 {
		s.worth = m.stock.Weigh(s.worth, s.text.Doc)
		s.vetoed = m.index.Vetoes.AppendHas(s.vetoed[:0], s.trigrams)
	}
	var o overlap
	s.other = gram.AppendTriples(s.other[:0], words)
	for from, to := range s.sharedRuns(s.other) {
		if s.reaches(from, to, max(minSize, 1)) {
			o.passages = append(o.passages, passage{from: from, to: to})
		}
	}

	// A trigram weighs once, however often the message repeats it.
	s.weighed = zeroed(s.weighed, s.set.Len())
	for k := range o.passages {
		p := &o.passages[k]
		gram.Discount(s.worth, p.from, p.to+2, func(i int) bool { return s.vetoed[i] })
		for i := p.from; i < p.to; i++ {
			if n := s.numbers[i]; !s.weighed[n] {
				s.weighed[n] = true
				p.weight += s.weight(i)
			}
		}
		o.weight += p.weight
	}
	o.passages = slices.DeleteFunc(o.passages, func(p passage) bool { return p.weight == 0 })
	for k, p := range o.passages {
		o.passages[k] = s.trim(p)
	}
	return o
}

// trim drops a weightless start or end, such as a list's footer, so that a quote
// shows what counted. A few such words stay, to keep the sentence readable.
func (s *scan) trim(p passage) passage {
	const kept = 4
	first, last := p.from, p.to
	for first < last-1 && s.weight(first) == 0 {
		first++
	}
	for last > first+1 && s.weight(last-1) == 0 {
		last--
	}
	if first-p.from > kept {
		p.from = first
	}
	if p.to-last > kept {
		p.to = last
	}
	return p
}

// count returns the weight of o that no earlier overlap has claimed.
func (s *scan) count(o overlap) (added int) {
	for _, p := range o.passages {
		for i := p.from; i < p.to; i++ {
			if n := s.numbers[i]; !s.counted[n] {
				s.counted[n] = true
				added += s.weight(i)
			}
		}
	}
	return added
}

func (o overlap) strongest() passage {
	return slices.MaxFunc(o.passages, func(a, b passage) int { return a.weight - b.weight })
}

// maxQuote bounds the words quoted of a passage, which the history keeps.
const maxQuote = 120

func (s *scan) match(o overlap, id string, kind verdict.Kind) verdict.Match {
	match := verdict.Match{ID: id, Kind: kind, Weight: trigrams(o.weight)}
	var quoted, current passage
	for i, p := range o.passages {
		start, end := s.text.Offsets(p.from, p.to+2)
		match.Spans = append(match.Spans, verdict.Span{Start: start, End: end})

		// A quote reads on across a changed word or two.
		if i > 0 && p.from-(current.to+2) <= pattern.MaxGapWords &&
			!slices.ContainsFunc(s.text.Words[current.to:p.from], gram.Word.IsMarker) {
			current.to, current.weight = p.to, current.weight+p.weight
		} else {
			current = p
		}
		if current.weight > quoted.weight {
			quoted = current
		}
	}
	match.Text = s.text.Quote(quoted.from, min(quoted.to+2, quoted.from+maxQuote))
	return match
}
