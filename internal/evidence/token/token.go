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
)

// A Lister lists tokens, reusing its memory from one message to the next.
type Lister struct {
	tokens []Token
	seen   gram.Set
	field  gram.Text
}

// List returns the distinct tokens of m, whose Subject and body are text. The
// result is valid until the next call.
func (l *Lister) List(m *render.Message, text *gram.Text) []Token {
	l.tokens = l.tokens[:0]
	l.seen.Reset(2 * min(len(text.Words)+maxHosts, MaxWords)) // roomy, so that searches are short

	body := 0
	for i, w := range text.Words {
		if w == gram.Boundary {
			body = i + 1
			break
		}
	}
	l.words("subject", text, 0, min(body, MaxWords))
	l.words("", text, body, min(len(text.Words), body+MaxWords))
	l.header(m)
	for _, host := range m.Links[:min(len(m.Links), maxHosts)] {
		l.host("url", host)
	}
	for _, part := range m.Parts[:min(len(m.Parts), maxHosts)] {
		l.literal("part", part.Type)
	}
	l.fieldWords("comment", m.Comments)
	if m.Hidden != "" {
		l.literal("hidden", strconv.Itoa(int(m.HiddenShare()*4)*25)+"%+")
	}
	return l.tokens
}

func (l *Lister) header(m *render.Message) {
	l.fieldWords("from", m.FromName)
	if _, domain, ok := strings.Cut(m.From, "@"); ok {
		l.host("from", domain)
	}
	for _, f := range m.Header {
		if name := oneOf(f.Name, fieldsByWords...); name != "" {
			l.fieldWords(name, f.Value)
		} else if name := oneOf(f.Name, "content-type"); name != "" {
			l.fieldWords(name, withoutBoundary(f.Value))
		} else if name := oneOf(f.Name, fieldsByPresence...); name != "" {
			l.literal("header", name)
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

// host adds a host's registered domain and its public suffix.
func (l *Lister) host(field, host string) {
	host = Domain(host)
	l.literal(field, host)
	if i := strings.IndexByte(host, '.'); i >= 0 {
		l.literal(field, host[i:])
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

func (l *Lister) fieldWords(field, value string) {
	if value != "" {
		l.field.Reset(gram.Cut(value, maxField))
		l.words(field, &l.field, 0, len(l.field.Words))
	}
}

// words adds the ordinary words of text[from:to]. In a script without spaces a
// pair of characters stands in for a word. Numbers and addresses are left out.
func (l *Lister) words(field string, text *gram.Text, from, to int) {
	salt := Hash(field, "")
	for i := from; i < to; i++ {
		switch w := text.Words[i]; {
		case w.IsPlain():
			if h := uint32(w) ^ salt; l.isNew(h) {
				l.tokens = append(l.tokens, Token{h, field, text.Slice(i, i+1)})
			}
		case w.IsCharacter() && i+1 < to && text.Words[i+1].IsCharacter():
			if h := gram.Pair(w, text.Words[i+1]) ^ salt; l.isNew(h) {
				l.tokens = append(l.tokens, Token{h, field, text.Slice(i, i+2)})
			}
		}
	}
}

func (l *Lister) literal(field, text string) {
	if h := Hash(field, text); l.isNew(h) {
		l.tokens = append(l.tokens, Token{h, field, text})
	}
}

func (l *Lister) isNew(hash uint32) bool {
	_, added := l.seen.Add(hash)
	return added
}

// OfWord returns the token of a word of the body.
func OfWord(w gram.Word) uint32 { return uint32(w) ^ Hash("", "") }

// AppendHashes appends the hashes of the body's tokens to words, and the rest to header.
func AppendHashes(words, header []uint32, tokens []Token) (_, _ []uint32) {
	for i := range tokens {
		if t := &tokens[i]; t.Field == "" {
			words = append(words, t.Hash)
		} else {
			header = append(header, t.Hash)
		}
	}
	return words, header
}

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
