package gram

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/render"
)

const (
	// partEnd follows the Subject, and the body if text is attached. Rendered text has no control characters,
	// so a sender can forge neither this nor address.Masked.
	partEnd = "\f"

	// MaxText bounds the text that is judged or learned as ham, and with it
	// the time and memory that one message can take.
	MaxText = 1 << 20

	// MaxSample bounds the text kept of spam: nobody puts a pitch further down.
	MaxSample = 32 << 10
)

// Join returns a message's Subject, its visible text and any attached text as one string.
func Join(m *render.Message) string {
	if m.Extra != "" {
		return Cut(m.Subject+partEnd+Cut(m.Text, MaxText)+partEnd+m.Extra, MaxText)
	}
	return Cut(m.Subject+partEnd+Cut(m.Text, MaxText), MaxText)
}

// Parts undoes Join.
func Parts(text string) (subject, body, attached string) {
	subject, body, _ = strings.Cut(text, partEnd)
	body, attached, _ = strings.Cut(body, partEnd)
	return subject, body, attached
}

// Cut returns at most the first n bytes of s, ending on a whole character.
func Cut(s string, n int) string {
	if len(s) <= n {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}

// A Doc is all that is kept in memory of a text: five bytes a word.
type Doc struct {
	Words []Word
	steps []step
}

// A step is the length in bytes of a word and the separator before it, and whether
// a sentence starts here.
type step uint8

const (
	maxStep       = 0x7f
	sentenceStart = 0x80

	// maxSeparator keeps a ruled line from making two words a long phrase.
	maxSeparator = 3
)

// Width returns about how many bytes words[from:to] take with the separators
// before them. A very long word counts as 127.
func (d Doc) Width(from, to int) int {
	width := 0
	for _, s := range d.steps[from:to] {
		width += int(s & maxStep)
	}
	return width
}

// Clone returns a copy that holds no spare capacity.
func (d Doc) Clone() Doc { return Doc{slices.Clone(d.Words), slices.Clone(d.steps)} }

// A Text is a Doc that still knows where each word stands in its string.
type Text struct {
	Doc
	source string
	spans  []span
	raw    []render.Word
}

type span struct{ start, end int32 }

// Split cuts s into words.
func Split(s string) *Text {
	const usualWord = 5 // bytes; growing from nothing would copy the words three times
	t := &Text{raw: make([]render.Word, 0, len(s)/usualWord)}
	t.Reset(s)
	return t
}

// Reset makes t the words of s, reusing its memory.
func (t *Text) Reset(s string) {
	t.source = s
	t.raw = render.AppendWords(t.raw[:0], s)
	room := len(t.raw) + 1
	t.Words = slices.Grow(t.Words[:0], room)
	t.steps = slices.Grow(t.steps[:0], room)
	t.spans = slices.Grow(t.spans[:0], room)

	var end int32
	for _, w := range t.raw {
		var flags step
		if w.Start > end+1 || w.Start > end && s[end] != ' ' {
			flags = t.separate(s[end:w.Start], end)
		}
		t.add(
			Word(w.Hash&^classMask)|Word(classify(w, s)),
			step(min(min(w.Start-end, maxSeparator)+w.End-w.Start, maxStep))|flags,
			span{w.Start, w.End},
		)
		end = w.End
	}
}

func (t *Text) add(w Word, s step, at span) {
	t.Words, t.steps, t.spans = append(t.Words, w), append(t.steps, s), append(t.spans, at)
}

// separate adds the markers found between two words, and says whether a
// sentence ends there.
func (t *Text) separate(between string, at int32) (flags step) {
	for _, r := range between {
		switch r {
		case rune(partEnd[0]):
			t.add(Boundary, 0, span{at, at})
			flags = sentenceStart
		case rune(address.Masked[0]):
			t.add(Masked, 0, span{at, at})
		case '\n', '.', '!', '?', '。', '！', '？':
			flags = sentenceStart
		}
	}
	return flags
}

func classify(w render.Word, s string) class {
	switch w.Kind {
	case render.Number:
		return number
	case render.Link:
		return link
	case render.Address:
		return mailbox
	case render.Character:
		if r, _ := utf8.DecodeRuneInString(s[w.Start:]); unicode.Is(unicode.Han, r) {
			return ideograph
		}
		return letter
	default:
		return plain
	}
}

// IsWorthReusing reports whether t is small enough for a pool. One huge message must not pin its memory.
func (t *Text) IsWorthReusing() bool { return len(t.Words) <= 1<<15 }

// String returns the text that was split.
func (t *Text) String() string { return t.source }

// Offsets returns the bytes that words[from:to] stand in.
func (t *Text) Offsets(from, to int) (start, end int) {
	return int(t.spans[from].start), int(t.spans[to-1].end)
}

// Slice returns words[from:to] exactly as written.
func (t *Text) Slice(from, to int) string {
	start, end := t.Offsets(from, to)
	return t.source[start:end]
}

// Quote returns words[from:to] as written, on one line. Links are cut after
// their host: the rest is not compared, and often identifies the recipient.
func (t *Text) Quote(from, to int) string {
	var b strings.Builder
	start, end := t.Offsets(from, to)
	for i := from; i < to; i++ {
		if t.Words[i].class() == link {
			b.WriteString(t.source[start:t.spans[i].start])
			b.WriteString(site(t.Slice(i, i+1)))
			start = int(t.spans[i].end)
		}
	}
	b.WriteString(t.source[start:end])
	return strings.ReplaceAll(b.String(), "\n", " ")
}

// site returns a URL up to the end of its host.
func site(url string) string {
	host := 0
	if i := strings.Index(url, "://"); i >= 0 && !strings.ContainsAny(url[:i], "/?#") {
		host = i + len("://")
	}
	if i := strings.IndexAny(url[host:], `/?#\`); i >= 0 {
		return url[:host+i]
	}
	return url
}
