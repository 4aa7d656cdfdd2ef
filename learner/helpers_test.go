package learner

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/store"
	"github.com/sought-milter/sought-milter/render"
)

const day = 24 * time.Hour

// A site is a Learner on a temporary store, with a clock that the test moves.
type site struct {
	*Learner
	t       *testing.T
	sampler *Sampler
	clock   time.Time
}

func newSite(t *testing.T, adjust ...func(*config.Config)) *site {
	t.Helper()
	st, err := store.Open(t.TempDir(), store.Options{WordsVersion: render.WordsVersion, NoSync: true})
	must(t, err)
	t.Cleanup(func() { must(t, st.Close()) })
	cfg := config.Default()
	cfg.Verdict.MinHam = 0
	for _, fn := range adjust {
		fn(cfg)
	}
	traps, err := address.Parse(nil)
	must(t, err)
	s := &site{t: t, sampler: &Sampler{Traps: traps}, clock: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
	s.Learner, err = Open(st, cfg, func() time.Time { return s.clock })
	must(t, err)
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// letter returns a message from the nth sender.
func letter(n int, body string) *render.Message {
	return render.Render(fmt.Appendf(nil, "From: sender%d@example.net\nSubject: \n\n%s\n", n, body), render.Limits{})
}

func (s *site) learn(samples ...*Sample) []Outcome {
	s.t.Helper()
	s.clock = s.clock.Add(time.Second)
	outcomes, err := s.Learn(samples, false)
	must(s.t, err)
	return outcomes
}

func (s *site) spam(n int, body string) *Sample {
	return s.sampler.Spam(letter(n, body), "import", nil)
}
func (s *site) ham(n int, body string) *Sample { return s.sampler.Ham(letter(n, body), "import") }

// campaign learns each body as spam from a sender of its own.
func (s *site) campaign(bodies ...string) {
	s.t.Helper()
	for n, body := range bodies {
		s.learn(s.spam(n, body))
	}
}

// mined mines, and returns the rules as people read them.
func (s *site) mined() (texts []string) {
	s.t.Helper()
	must(s.t, s.Mine())
	for _, r := range s.Rules() {
		texts = append(texts, r.Passage.String())
	}
	return texts
}

func (s *site) judge(body string) *verdict.Verdict { return s.Matcher().Judge(letter(999, body)) }

// word returns the nth of 512 made-up words, no two of which fold alike.
func word(n int) string {
	syllables := strings.Fields("ba de fu go ka mu pe zo")
	return syllables[n&7] + syllables[n>>3&7] + syllables[n>>6&7]
}

// prose returns the nth of 25 texts that have no word in common.
func prose(n int) string {
	words := make([]string, 20)
	for i := range words {
		words[i] = word(20*n + i)
	}
	return strings.Join(words, " ")
}

// overlappingTexts returns texts that are each made of a few pieces of the same six passages.
func overlappingTexts(seed uint64) []string {
	random := rand.New(rand.NewPCG(seed, 0))
	texts := make([]string, 5+random.IntN(20))
	for i := range texts {
		var words []string
		for range 1 + random.IntN(3) {
			passage := strings.Fields(prose(40 + random.IntN(6)))
			words = append(words, passage[random.IntN(3):len(passage)-random.IntN(3)]...)
			words = append(words, word(random.IntN(60)))
		}
		texts[i] = strings.Join(words, " ")
	}
	return texts
}
