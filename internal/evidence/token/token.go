// Package token lists the tokens of a message for Graham-style statistics:
// visible words, header words with their field's name, link hosts, words of
// HTML comments, and the share of hidden text.
//
// Header fields are taken from a short list of those that the sender writes.
// Everything else (Received, To, dates, other filters' fields) says how a sample
// reached us, and a trap would teach its own address. Token hashes are stored
// for ham, so they are part of the stored format.
package token

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/publicsuffix"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/render"
)

// A Token is one feature of a message.
type Token struct {
	Hash  uint32
	Field string // "" for a word of the body
	Text  string
}

// String writes t as Graham does: subject*free. The result does not keep the
// message's text in memory.
func (t Token) String() string {
	if t.Field == "" {
		return strings.Clone(t.Text)
	}
	return t.Field + "*" + t.Text
}

const (
	// MaxWords bounds the tokens of the body. Its opening says what a message
	// is, and every further word of ham costs memory for a year.
	MaxWords = 1000
	maxField = 512 // bytes read of a header field or of the comments
	maxHosts = 32

	subjectField = "subject"
)

// Tokens are the distinct tokens of a message: those of the Subject, then of the body, then the rest.
// Few messages have their tokens shown, so a word is kept as its place in the text.
type Tokens struct {
	Hashes []uint32

	text   *gram.Text
	places []int32 // in text, for the Subject and the body
	body   int     // where the body's tokens start
	rest   []Token

	seen  gram.Set
	field gram.Text
}

// At returns the token that has Hashes[i].
func (t *Tokens) At(i int) Token {
	switch {
	case i < t.body:
		return Token{t.Hashes[i], subjectField, wordAt(t.text, t.places[i])}
	case i < len(t.places):
		return Token{t.Hashes[i], "", wordAt(t.text, t.places[i])}
	default:
		return t.rest[i-len(t.places)]
	}
}

// Body returns where the tokens of the body start and end.
func (t *Tokens) Body() (from, to int) { return t.body, len(t.places) }

// Words returns the hashes of the body's tokens.
func (t *Tokens) Words() []uint32 { return t.Hashes[t.body:len(t.places)] }

// AppendHeader appends the hashes that are not among the Words.
func (t *Tokens) AppendHeader(hashes []uint32) []uint32 {
	return append(append(hashes, t.Hashes[:t.body]...), t.Hashes[len(t.places):]...)
}

// Reset makes t the tokens of m, whose Subject and body are text. It reuses t's memory.
func (t *Tokens) Reset(m *render.Message, text *gram.Text) {
	t.Hashes, t.text, t.places, t.rest = t.Hashes[:0], text, t.places[:0], t.rest[:0]
	t.seen.Reset(4 * min(len(text.Words)+maxHosts, MaxWords)) // roomy, so that searches are short

	body := slices.Index(text.Words, gram.Boundary) + 1
	t.addWords(subjectField, text, 0, min(body, MaxWords))
	t.body = len(t.Hashes)
	t.addWords("", text, body, min(len(text.Words), body+MaxWords))
	t.addHeader(m)
	for _, host := range m.Links[:min(len(m.Links), maxHosts)] {
		t.addHost("url", host)
	}
	for _, part := range m.Parts[:min(len(m.Parts), maxHosts)] {
		t.addLiteral("part", part.Type)
	}
	t.addField("comment", m.Comments)
	if m.Hidden != "" {
		t.addLiteral("hidden", strconv.Itoa(int(m.HiddenShare()*4)*25)+"%+")
	}
}

func (t *Tokens) addHeader(m *render.Message) {
	t.addField("from", m.FromName)
	if _, domain, ok := strings.Cut(m.From, "@"); ok {
		t.addHost("from", domain)
	}
	for _, f := range m.Header {
		if name := oneOf(f.Name, fieldsByWords...); name != "" {
			t.addField(name, f.Value)
		} else if name := oneOf(f.Name, "content-type"); name != "" {
			t.addField(name, withoutBoundary(f.Value))
		} else if name := oneOf(f.Name, fieldsByPresence...); name != "" {
			t.addLiteral("header", name)
		}
	}
}

// Of some fields each word is a token, and of others only that the message has them.
var (
	fieldsByWords = []string{
		"x-mailer", "user-agent", "content-transfer-encoding", "x-priority", "importance", "precedence", "list-id",
	}
	fieldsByPresence = []string{"reply-to", "in-reply-to", "references", "list-unsubscribe", "organization"}
)

// oneOf returns the name that field is, ignoring case, or "".
func oneOf(field string, names ...string) string {
	for _, name := range names {
		if len(field) == len(name) && strings.EqualFold(field, name) {
			return name
		}
	}
	return ""
}

// withoutBoundary drops a multipart's parameters, which are random.
func withoutBoundary(contentType string) string {
	if media, _, _ := strings.Cut(contentType, ";"); strings.Contains(strings.ToLower(media), "multipart") {
		return media
	}
	return contentType
}

// addHost adds a host's registered domain and its public suffix.
func (t *Tokens) addHost(field, host string) {
	host = Domain(host)
	t.addLiteral(field, host)
	if i := strings.IndexByte(host, '.'); i >= 0 {
		t.addLiteral(field, host[i:])
	}
}

// Domain returns the registered domain that a host belongs to.
func Domain(host string) string {
	if strings.Count(host, ".") > 1 { // a shorter name is its own domain, and the list is slow
		if domain, err := publicsuffix.EffectiveTLDPlusOne(host); err == nil {
			return domain
		}
	}
	return host
}

func (t *Tokens) addField(field, value string) {
	if value == "" {
		return
	}
	t.field.Reset(gram.Cut(value, maxField))
	hashes, places := len(t.Hashes), len(t.places)
	t.addWords(field, &t.field, 0, len(t.field.Words))
	for i, place := range t.places[places:] {
		t.rest = append(t.rest, Token{t.Hashes[hashes+i], field, wordAt(&t.field, place)})
	}
	t.places = t.places[:places]
}

// addWords adds the hashes and places of the ordinary words of text[from:to]. In a script without
// spaces a pair of characters stands in for a word. Numbers and addresses are left out.
func (t *Tokens) addWords(field string, text *gram.Text, from, to int) {
	salt := Hash(field, "")
	for i := from; i < to; i++ {
		var hash uint32
		switch w := text.Words[i]; {
		case w.IsPlain():
			hash = uint32(w) ^ salt
		case w.IsCharacter() && i+1 < to && text.Words[i+1].IsCharacter():
			hash = gram.Pair(w, text.Words[i+1]) ^ salt
		default:
			continue
		}
		if _, added := t.seen.Add(hash); added {
			t.Hashes, t.places = append(t.Hashes, hash), append(t.places, int32(i))
		}
	}
}

// wordAt returns the word, or the pair of characters, that starts at a place.
func wordAt(text *gram.Text, place int32) string {
	if text.Words[place].IsCharacter() {
		return text.Slice(int(place), int(place)+2)
	}
	return text.Slice(int(place), int(place)+1)
}

func (t *Tokens) addLiteral(field, text string) {
	hash := Hash(field, text)
	if _, added := t.seen.Add(hash); added {
		t.Hashes, t.rest = append(t.Hashes, hash), append(t.rest, Token{hash, field, text})
	}
}

// OfWord returns the token of a word of the body.
func OfWord(w gram.Word) uint32 { return uint32(w) ^ Hash("", "") }

// Sender returns the token that records mail from an address. It is stored with
// ham to recognise known senders, and takes no part in the statistics.
func Sender(address string) uint32 { return Hash("sender", address) }

// Hash is FNV-1a over field*text, with a last round that spreads the high bits.
func Hash(field, text string) uint32 {
	h := uint64(14695981039346656037)
	for _, s := range [...]string{field, "*", text} {
		for i := range len(s) {
			h = (h ^ uint64(s[i])) * 1099511628211
		}
	}
	return uint32((h ^ h>>32) * 0x9e3779b97f4a7c15 >> 32)
}
