package matcher

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

const pitch = "Our dormant offshore account holds eleven million dollars which we urgently wish to share with a trustworthy foreign partner"

// A fixture is an index filled directly, with no store behind it.
type fixture struct {
	*index.Index
	rules    []*rule.Rule
	settings config.Verdict
}

func newFixture() *fixture {
	f := &fixture{Index: index.New(), settings: config.Default().Verdict}
	f.settings.MinHam = 0
	return f
}

func plain(body string) *render.Message { return &render.Message{Text: body} }

func (f *fixture) count(m *render.Message, by index.Tally) *gram.Text {
	text := gram.Split(gram.Join(m))
	var tokens token.Tokens
	tokens.Reset(m, text)
	hashes := append([]uint32{token.FormOf(m).Hash()}, tokens.Hashes...)
	f.Tokens.Add(gram.Unique(hashes), by)
	return text
}

func (f *fixture) spam(body string) {
	text := f.count(plain(body), index.Tally{Spam: 1})
	f.Echoes.Add(&index.Sample{ID: [16]byte{byte(f.Tokens.Samples().Spam)}, Size: text.Size(new(gram.Set)), Doc: text.Doc})
}

func (f *fixture) ham(body string) {
	f.Vetoes.Add(gram.Distinct(f.count(plain(body), index.Tally{Ham: 1}).Words))
}

// rule adds a rule whose key is the first five words of its passage.
func (f *fixture) rule(passage string) *rule.Rule {
	text := gram.Split(passage)
	r := &rule.Rule{Passage: pattern.Pattern{{Words: text.Words}}, Key: pattern.Pattern{{Words: text.Words[:5]}}, Samples: 2, SampleSize: text.Size(new(gram.Set))}
	r.ID = r.Passage.Name()
	f.rules = append(f.rules, r)
	return r
}

func (f *fixture) matcher() *Matcher { return New(f.Index, gram.NewStock(nil), f.rules, f.settings) }

func (f *fixture) want(t *testing.T, m *render.Message, label verdict.Label) *verdict.Verdict {
	t.Helper()
	v := f.matcher().Judge(m)
	if v.Label != label {
		t.Fatalf("got %s, want %s. %s", v.Label, label, v.Reason())
	}
	if label.Tagged() && (len(v.Matches) == 0 || !strings.Contains(m.Text, v.Matches[0].Text)) {
		t.Fatalf("the verdict does not quote the message: %+v", v.Matches)
	}
	return v
}

// filler returns n made-up words. Those of another set are all different.
func filler(set rune, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, " %ca%c%c", set, "bcdfghkmnp"[i/10%10], "bcdfghkmnp"[i%10])
	}
	return b.String() + " "
}

func TestANearCopyEchoesOneSample(t *testing.T) {
	f := newFixture()
	f.spam(pitch)
	v := f.want(t, plain("Dear Sir. "+strings.Replace(pitch, "eleven", "TWELVE", 1)), verdict.Spam)
	if m := v.Matches[0]; m.Kind != verdict.Echo || !strings.Contains(m.Text, "holds TWELVE million") {
		t.Errorf("got %+v, want an echo that reads on across the changed word", m)
	}
	if f.matcher().ByRules(v) != verdict.Clean {
		t.Error("the echo counted as a rule")
	}
}

func TestASmallShareOfTheTextIsNotEnoughByItself(t *testing.T) {
	f := newFixture()
	f.spam(pitch + filler('s', 100))
	f.want(t, plain(filler('h', 100)+pitch[:60]), verdict.Clean)
}

func TestTheFooterOfAListThatHamHasNotMetIsNotSpam(t *testing.T) {
	f, footer := newFixture(), filler('f', 20)
	f.spam(filler('s', 40) + footer)
	post := plain(filler('h', 40) + footer)
	f.want(t, post, verdict.Spam)
	post.Header = render.Header{{Name: "List-Post", Value: "<mailto:talk@lists.example>"}}
	f.want(t, post, verdict.Spam) // nothing shows that there is such a list
	f.Tokens.Add([]uint32{token.ListHostHash("other@lists.example")}, index.Tally{Spam: 1})
	f.want(t, post, verdict.Clean)
}

func TestEchoesOfDifferentSamplesDoNotAddUp(t *testing.T) {
	f, newsletter := newFixture(), ""
	for _, set := range "bcdfghkm" {
		f.spam(filler(set, 6) + filler('s', 20))
		newsletter += filler(set, 6)
	}
	f.want(t, plain(newsletter), verdict.Clean)
}

func TestARuleNeedsItsKeyAndThenCountsAllOfItsPassage(t *testing.T) {
	f := newFixture()
	r := f.rule(pitch)
	v := f.want(t, plain(strings.Replace(pitch, "urgently", "now", 1)), verdict.Spam)
	if v.Matches[0].ID != r.ID || v.Weight != 14 {
		t.Errorf("got %+v, want 14 of the rule's 17 trigrams", v.Matches)
	}
	f.want(t, plain(strings.Replace(pitch, "offshore", "secret", 1)), verdict.Clean)
}

func TestHamDisarmsAtOnce(t *testing.T) {
	f := newFixture()
	f.spam(pitch)
	f.rule(pitch)
	m := f.matcher()
	if got := m.Contradicted(plain(pitch)); len(got) != 2 {
		t.Fatalf("got %+v, want the rule and the echo", got)
	}
	f.ham(pitch)
	if v := m.Judge(plain(pitch)); v.Score > 0 || len(v.Matches) > 0 {
		t.Errorf("the same matcher still finds %+v", v.Matches)
	}
}

func TestOneChangedWordInKnownHamIsNoEvidence(t *testing.T) {
	f, nextIssue := newFixture(), filler('b', 8)+"tulips"+filler('c', 8)
	f.ham(strings.Replace(nextIssue, "tulips", "roses", 1))
	f.spam(nextIssue)
	if v := f.matcher().Judge(plain(nextIssue)); v.Score > 0 {
		t.Errorf("it scores %g: %s", v.Score, v.Reason())
	}
}

// trained has seen the 's' words only in spam and the 'h' words only in ham.
func trained() *fixture {
	f := newFixture()
	for range 10 {
		f.spam(filler('s', 60))
		f.ham(filler('h', 60))
	}
	return f
}

func backwards(text string) string {
	words := strings.Fields(text)
	slices.Reverse(words)
	return strings.Join(words, " ") + " "
}

func TestTokensAloneTagNothing(t *testing.T) {
	if v := trained().want(t, plain(backwards(filler('s', 60))), verdict.Clean); v.Tokens < 0.99 || v.Score > 0 {
		t.Errorf("got tokens=%g score=%g, want 0.99 or more and 0", v.Tokens, v.Score)
	}
}

func TestTooLittleHamAndVettingHoldAVerdictAtSuspect(t *testing.T) {
	f := newFixture()
	r := f.rule(pitch)
	f.settings.MinHam = 1
	f.want(t, plain(pitch), verdict.Suspect)
	f.ham("hello")
	f.want(t, plain(pitch), verdict.Spam)

	f.settings.Vetting = true
	f.want(t, plain(pitch), verdict.Suspect)
	r.Approved = true
	f.want(t, plain(pitch), verdict.Spam)
}
