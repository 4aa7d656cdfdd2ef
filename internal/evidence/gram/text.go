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
	room := len(t.raw) + strings.Count(s, partEnd) + strings.Count(s, address.Masked)
	words := slices.Grow(t.Words[:0], room)[:room]
	steps := slices.Grow(t.steps[:0], room)[:room]
	spans := slices.Grow(t.spans[:0], room)[:room]

	n, end := 0, int32(0)
	for _, w := range t.raw {
		var flags step
		for i := end; i < w.Start; i++ {
			switch betweenWords[s[i]] {
			case 0:
			case endsSentence:
				flags = sentenceStart
			case mayEndSentence:
				if r, _ := utf8.DecodeRuneInString(s[i:]); r == '。' || r == '！' || r == '？' {
					flags = sentenceStart
				}
			case endsPart:
				words[n], steps[n], spans[n] = Boundary, 0, span{end, end}
				n, flags = n+1, sentenceStart
			case masksAddress:
				words[n], steps[n], spans[n] = Masked, 0, span{end, end}
				n++
			}
		}
		width := min(min(w.Start-end, maxSeparator)+w.End-w.Start, maxStep)
		words[n], steps[n], spans[n] = wordOf(w, s), step(width)|flags, span{w.Start, w.End}
		n, end = n+1, w.End
	}
	t.Words, t.steps, t.spans = words[:n], steps[:n], spans[:n]
}

// What a byte between two words can mean.
const (
	endsSentence   = iota + 1
	mayEndSentence // it starts a character such as the Chinese full stop
	endsPart
	masksAddress
)

var betweenWords = func() (m [256]uint8) {
	m['\n'], m['.'], m['!'], m['?'] = endsSentence, endsSentence, endsSentence, endsSentence
	m["。"[0]], m["！"[0]], m["？"[0]] = mayEndSentence, mayEndSentence, mayEndSentence
	m[partEnd[0]], m[address.Masked[0]] = endsPart, masksAddress
	return m
}()

var classOfKind = [...]class{render.Plain: plain, render.Number: number, render.Link: link, render.Address: mailbox}

// wordOf returns the Word for w, which was cut from s.
func wordOf(w render.Word, s string) Word {
	if w.Kind == render.Character {
		return wordOfCharacter(w, s)
	}
	return Word(w.Hash&^classMask) | Word(classOfKind[w.Kind])
}

func wordOfCharacter(w render.Word, s string) Word {
	if r, _ := utf8.DecodeRuneInString(s[w.Start:]); unicode.Is(unicode.Han, r) {
		return Word(w.Hash&^classMask) | Word(ideograph)
	}
	return Word(w.Hash&^classMask) | Word(letter)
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
