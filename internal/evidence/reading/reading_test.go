package reading

import (
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/trait"
	"github.com/sought-milter/sought-milter/render"
)

func messages() (rendered []*render.Message) {
	for _, raw := range []string{
		"From: Ann <ann@example.org>\nSubject: Lunch on Friday\nX-Mailer: Quill\n\nShall we try the place by the harbour?",
		"From: shop@shop.example\nSubject: Скидки\nContent-Type: text/html\n\n<a href=https://shop.example/a>Только сегодня</a>",
		"",
	} {
		rendered = append(rendered, render.Render([]byte(raw), render.Limits{}))
	}
	return rendered
}

func listOf(tokens *token.Tokens) (list []token.Token) {
	for i := range tokens.Hashes {
		list = append(list, tokens.At(i))
	}
	return list
}

func check(t *testing.T, r *Reading, text string) {
	t.Helper()
	m, words := r.Message, gram.Split(text)
	var fresh token.Tokens
	fresh.Reset(m, words)
	if got, want := listOf(r.Tokens()), listOf(&fresh); !slices.Equal(got, want) {
		t.Errorf("tokens of %q: got %v, want %v", text, got, want)
	}
	if got := r.Text(); got.String() != text || !slices.Equal(got.Words, words.Words) {
		t.Errorf("got the text %q, want %q", got, text)
	}
	if got, want := r.Marks(), mark.Append(nil, m); !slices.Equal(got, want) {
		t.Errorf("marks of %q: got %v, want %v", text, got, want)
	}
	if got, want := *r.Traits(), trait.Of(m); got != want {
		t.Errorf("traits of %q: got %q, want %q", text, got, want)
	}
	if got, want := r.Form(), token.FormOf(m); got != want {
		t.Errorf("form of %q: got %v, want %v", text, got, want)
	}
}

func TestNothingOfOneMessageShowsInTheNext(t *testing.T) {
	for _, m := range slices.Repeat(messages(), 5) {
		r := Of(m)
		check(t, r, gram.Join(m))
		r.Release()
	}
}

func TestAReleasedReadingStartsAfreshWhileAnotherHasItsMemory(t *testing.T) {
	all := messages()
	first, second := Of(all[0]), Of(all[1])
	check(t, first, gram.Join(all[0]))
	first.Release()
	first.Release()
	for range 2 {
		check(t, second, gram.Join(all[1]))
		check(t, first, gram.Join(all[0]))
	}
}

func TestAnotherTextTakesThePlaceOfTheMessagesOwn(t *testing.T) {
	const masked = "Lunch\fShall we try \x1a today?"
	check(t, WithText(messages()[0], masked), masked)
}
