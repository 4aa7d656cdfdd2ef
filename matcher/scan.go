package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/odds"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

// A scan is the working memory for one message.
type scan struct {
	message  *render.Message
	thorough bool // gather even the facts that cannot change the verdict
	text     gram.Text
	trigrams []uint32 // one for each position in the text
	tokens   token.Lister
	listed   []token.Token
	tallies  []index.Tally // one for each token
	scale    odds.Scale
	features model.Features
	vector   model.Vector
	rating   float64
	holders  []*index.Sample // by position; nil if none
	found    []*index.Sample
	vetoed   []bool
	other    []uint32 // hashes that are being looked up

	numbering
	counted []bool // by number: already in the total weight
	weighed []bool // by number: already in the weight of the text being compared

	// The rest is filled in only for a message that has something to weigh.
	worth  []gram.Worth
	inBody []counted

	marks      []mark.Mark
	seen       seenMarks
	marksFound bool
	gap        gap
	gapFound   bool
	kit        *foundKit
	kitFound   bool
}

// maxPooledWords keeps one huge message from pinning its working memory.
const maxPooledWords = 1 << 15

func (m *Matcher) begin(msg *render.Message) *scan {
	s := m.scans.Get()
	s.message, s.rating = msg, 0
	s.thorough, s.marksFound, s.gapFound, s.kitFound = false, false, false, false
	s.worth = s.worth[:0]
	s.text.Reset(gram.Join(msg))
	s.text.Doc = m.unbanned(s.text.Doc)
	s.trigrams = gram.AppendTriples(s.trigrams[:0], s.text.Words)
	s.number(s.trigrams)
	s.counted = zeroed(s.counted, s.set.Len())
	return s
}

func (m *Matcher) end(s *scan) {
	s.message, s.kit = nil, nil
	if len(s.text.Words) <= maxPooledWords {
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
