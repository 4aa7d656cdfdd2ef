package matcher

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// This file finds where in a message its passages lie, and what surrounds them.

// A counted is a trigram that has added to the weight of the passages.
type counted struct{ position, weight int }

// countedInBody returns those that are not in the Subject. The result is valid until the next call.
func (s *scan) countedInBody() []counted {
	s.inBody = s.inBody[:0]
	for i := slices.Index(s.text.Words, gram.Boundary) + 1; i < len(s.numbers); i++ {
		if !s.counted[s.numbers[i]] {
			continue
		}
		if weight := s.weight(i); weight > 0 {
			s.inBody = append(s.inBody, counted{i, weight})
		}
	}
	return s.inBody
}

// weightBetween returns the weight of the passages between two byte offsets of the body and its attached text.
func (s *scan) weightBetween(from, to int) float64 {
	weight, met := 0, map[int32]bool{}
	for _, c := range s.countedInBody() {
		if start, _ := s.text.Offsets(c.position, c.position+1); from <= start && start < to &&
			!met[s.numbers[c.position]] {
			weight, met[s.numbers[c.position]] = weight+c.weight, true
		}
	}
	return trigrams(weight)
}

// bodyEnd returns the byte offset at which the attached text starts.
func (s *scan) bodyEnd() int {
	_, _, attached := gram.Parts(s.text.String())
	return len(s.text.String()) - len(attached)
}

var separatorLine = regexp.MustCompile(`(?m)^(?:--|[-_=*~]{4})`)

// footerStart returns where the footer that a mailing list may have added to a text begins:
// at the first separator near its end, or else at its last line.
func footerStart(text string) int {
	const longestFooter = 1200 // bytes
	text = strings.TrimRight(text, "\f\n")
	from := max(0, len(text)-longestFooter)
	if found := separatorLine.FindStringIndex(text[from:]); found != nil {
		return from + found[0]
	}
	return max(from, strings.LastIndexAny(text, "\f\n"))
}

// onlyQuotes reports whether the writer's own words are free of the passages, and
// no spam has yet quoted the same text.
func (m *Matcher) onlyQuotes(s *scan, body []counted) bool {
	if len(body) == 0 {
		return false
	}
	quoting, ownWeight := mark.QuotingOf(s.message), 0
	for _, c := range body {
		if quoting.IsOwn(s.trigrams[c.position]) {
			ownWeight += c.weight
		}
	}
	if trigrams(ownWeight) >= verdict.LeastWeight {
		return false
	}
	inSpam := 0
	for _, hash := range quoting.Quotes {
		inSpam += min(m.index.Marks.Get(hash).Spam, 1)
	}
	return 2*inSpam < len(quoting.Quotes)
}

// listsSubjects reports whether nearly all of the passages are the Subjects of two or more spam,
// as in a quarantine's digest. Once spam has them in its body, they no longer are.
func (m *Matcher) listsSubjects(s *scan, body []counted) bool {
	var inSubjects, all int
	var holders []*index.Sample
	for _, c := range body {
		all += c.weight
	}
	unexamined := all
	for _, c := range body {
		if 5*(inSubjects+unexamined) < 4*all {
			return false
		}
		trigram := s.trigrams[c.position]
		holder, _ := m.index.Echoes.Get(trigram)
		unexamined -= c.weight
		if holder == nil {
			continue
		}
		subject := holder.Words[:max(0, slices.Index(holder.Words, gram.Boundary))]
		s.other = gram.AppendTriples(s.other[:0], subject)
		if slices.Contains(s.other, trigram) {
			inSubjects += c.weight
			if len(holders) < 2 && !slices.Contains(holders, holder) {
				holders = append(holders, holder)
			}
		}
	}
	return len(holders) >= 2 && 5*inSubjects >= 4*all
}

// isPadded reports whether the text outside the passages is words drawn at random. Every
// language has a few words that it keeps repeating, and most prose has phrases that ham has too.
func (s *scan) isPadded() bool {
	const leastWords, mostWords, commonest = 60, 2000, 5
	uses, words, inHam := map[gram.Word]int{}, 0, 0
	for i, n := range s.numbers {
		if w := s.text.Words[i]; words < mostWords && !s.counted[n] && w.IsPlain() {
			uses[w]++
			words++
			if s.vetoed[i] {
				inHam++
			}
		}
	}
	if words < leastWords || 50*inHam > words {
		return false
	}
	counts, repeated := slices.Sorted(maps.Values(uses)), 0
	for _, n := range counts[max(0, len(counts)-commonest):] {
		repeated += n - 1
	}
	return 100*repeated < 8*words
}
