// Package reading takes from a rendered message what evidence is made of: its words,
// tokens, marks, traits and form. Judging a message and making a sample of it need
// the same ones, so each is worked out when first asked for, and then shared.
package reading

import (
	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/trait"
	"github.com/sought-milter/sought-milter/render"
)

// A Reading is for one goroutine. What its methods return must not be changed,
// and is valid until Release. A copy of the Text shares that memory.
type Reading struct {
	Message *render.Message
	source  string // the text to read; "" for the message's own
	work    *work
}

// work holds the results so far, in memory that passes from one message to the next.
type work struct {
	text   gram.Text
	tokens token.Tokens
	marks  []mark.Mark
	traits trait.Values
	form   token.Form
	has    struct{ text, tokens, marks, traits, form bool }
}

var spare pool.Pool[work]

// Of returns a Reading of a message.
func Of(m *render.Message) *Reading { return &Reading{Message: m} }

// WithText is Of with another text in place of the message's own, as gram.Join gives it.
func WithText(m *render.Message, text string) *Reading { return &Reading{Message: m, source: text} }

// Release gives up the Reading's memory. If it is asked again, it starts afresh.
func (r *Reading) Release() {
	if w := r.work; w != nil && w.text.IsWorthReusing() {
		w.has = work{}.has
		spare.Put(w)
	}
	r.work = nil
}

func (r *Reading) working() *work {
	if r.work == nil {
		r.work = spare.Get()
	}
	return r.work
}

// Text returns the words of the Subject, the body and any attached text.
func (r *Reading) Text() *gram.Text {
	w := r.working()
	if !w.has.text {
		source := r.source
		if source == "" {
			source = gram.Join(r.Message)
		}
		w.text.Reset(source)
		w.has.text = true
	}
	return &w.text
}

// Tokens returns the distinct tokens.
func (r *Reading) Tokens() *token.Tokens {
	w := r.working()
	if !w.has.tokens {
		w.tokens.Reset(r.Message, r.Text())
		w.has.tokens = true
	}
	return &w.tokens
}

// Marks returns the distinct marks.
func (r *Reading) Marks() []mark.Mark {
	w := r.working()
	if !w.has.marks {
		w.marks, w.has.marks = mark.Append(w.marks[:0], r.Message), true
	}
	return w.marks
}

// Traits returns how the message was built.
func (r *Reading) Traits() *trait.Values {
	w := r.working()
	if !w.has.traits {
		w.traits, w.has.traits = trait.Of(r.Message), true
	}
	return &w.traits
}

// Form returns the outward kind of the message.
func (r *Reading) Form() token.Form {
	w := r.working()
	if !w.has.form {
		w.form, w.has.form = token.FormOf(r.Message), true
	}
	return w.form
}
