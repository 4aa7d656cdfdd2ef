package matcher

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/odds"
	"github.com/sought-milter/sought-milter/internal/evidence/reading"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

// A scan is the working memory for one message.
type scan struct {
	reading  *reading.Reading
	message  *render.Message
	thorough bool      // gather even the facts that cannot change the verdict
	text     gram.Text // shares the reading's memory; banned words are blanked
	trigrams []uint32  // one for each position in the text
	tokens   *token.Tokens
	tallies  []index.Tally // one for each token
	scale    odds.Scale
	features model.Features
	vector   model.Vector
	rating   float64
	holders  []*index.Sample // by position; nil if none
	found    []*index.Sample
	hamHas   []bool   // scratch: whether ham or a ban has each trigram that is being looked up
	other    []uint32 // hashes that are being looked up

	numbering
	counted []bool // by number: already in the total weight
	weighed []bool // by number: already in the weight of the text being compared

	// The rest is filled in only for a message that has something to weigh.
	worth  []gram.Worth
	vetoed []bool // by position; like worth, set by the first compare
	inBody []counted

	seen       seenMarks
	marksFound bool
	gap        gap
	gapFound   bool
	kit        *foundKit
	kitFound   bool
}

func (m *Matcher) begin(r *reading.Reading) *scan {
	s := m.scans.Get()
	s.reading, s.message, s.rating = r, r.Message, 0
	s.thorough, s.marksFound, s.gapFound, s.kitFound = false, false, false, false
	s.worth = s.worth[:0]
	s.text = *r.Text()
	if unbanned := m.unbanned(s.text.Doc); slices.Equal(unbanned.Words, s.text.Words) {
		s.tokens = r.Tokens()
	} else {
		s.text.Doc, s.tokens = unbanned, new(token.Tokens)
		s.tokens.Reset(s.message, &s.text)
	}
	s.trigrams = gram.AppendTriples(s.trigrams[:0], s.text.Words)
	s.number(s.trigrams)
	s.counted = zeroed(s.counted, s.set.Len())
	return s
}

func (m *Matcher) end(s *scan) {
	if s.text.IsWorthReusing() {
		s.reading, s.message, s.kit, s.tokens, s.text = nil, nil, nil, nil, gram.Text{}
		m.scans.Put(s)
	}
}

// wording returns the text of each passage of the matches that weigh something.
func (s *scan) wording(matches []verdict.Match) (texts []string) {
	for _, match := range matches {
		for _, span := range match.Spans {
			texts = append(texts, s.text.String()[span.Start:span.End])
		}
	}
	return texts
}
