package gram

import (
	"iter"

	"github.com/sought-milter/sought-milter/render"
)

// A Stream cuts text into words for a reader that needs nothing but their n-grams.
// It takes half the time of a Text, and little memory however long the text is.
// The zero Stream is ready to use.
type Stream struct {
	raw   []render.Word
	words []Word
}

// streamStep is about how many bytes are cut at once.
const streamStep = 2 << 10

// Runs yields the words of a text that has no markers, some hundreds at a time.
// Each run repeats the last two words of the one before, so no trigram is lost,
// and is valid until the next.
func (s *Stream) Runs(text string) iter.Seq[[]Word] {
	return func(yield func([]Word) bool) {
		s.words = s.words[:0]
		for text != "" {
			end := min(streamStep, len(text))
			for end < len(text) && !parts(text[end:]) {
				end++
			}
			s.words = append(s.words[:0], s.words[max(len(s.words)-2, 0):]...)
			s.raw = render.AppendWords(s.raw[:0], text[:end])
			for _, w := range s.raw {
				s.words = append(s.words, wordOf(w, text))
			}
			text = text[end:]
			if !yield(s.words) {
				return
			}
		}
	}
}

// parts reports whether no word can reach into rest from before it. A space alone
// is not enough: "f r e e" is one word.
func parts(rest string) bool {
	lower := func(c byte) bool { return 'a' <= c && c <= 'z' }
	return rest[0] == '\n' || len(rest) > 2 && rest[0] == ' ' && lower(rest[1]) && lower(rest[2])
}
