package render

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/emersion/go-message"
	"github.com/emersion/go-message/mail"
)

func TestRandomMailReadsAlikeOnBothPaths(t *testing.T) {
	for seed := range uint64(500) {
		c := composer{t: t, Rand: rand.New(rand.NewPCG(seed, 0))}
		subject, name := c.text(20), c.text(3)
		header := mail.Header{Header: c.header(0)}
		header.SetSubject(subject)
		header.SetAddressList("From", []*mail.Address{{Name: name, Address: "ann@example.org"}})
		var raw bytes.Buffer
		w, err := message.CreateWriter(&raw, header.Header)
		c.must(err)
		shown := c.body(w, header.Header, 0)

		if repairs := repairsOf(raw.Bytes()); repairs["header"] || repairs["multipart"] || repairs["encoding"] {
			t.Fatalf("seed %d: well-formed mail needs the repairs %v:\n%s", seed, repairs, &raw)
		}
		m := Render(raw.Bytes(), Limits{})
		checkPathsAgree(t, raw.Bytes())
		checkPathsAgree(t, c.damage(raw.Bytes()))

		// A sender who forces the repair changes nothing.
		forced := []byte("X: y\r\njunk\r\n" + strings.NewReplacer("--\r\n", "--\n", "base64\r\n\r\n", "base64\r\n\r\n ").Replace(raw.String()))
		if !repairsOf(forced)["header"] {
			t.Fatal("junk in the header needs no repair")
		}
		if f := Render(forced, Limits{}); f.Text != m.Text || f.Extra != m.Extra || f.Subject != m.Subject || !slices.Equal(f.Marks, m.Marks) {
			t.Fatalf("seed %d: repaired, it is %+v and not %+v", seed, f, m)
		}
		for field, pair := range map[string][2]string{
			"Subject": {m.Subject, subject}, "From": {m.From, "ann@example.org"}, "name": {m.FromName, name}, "text": {m.Text, shown},
		} {
			if got, want := oneLine(pair[0]), oneLine(pair[1]); got != want {
				t.Fatalf("seed %d: the %s is %q, want %q, in\n%s", seed, field, got, want, &raw)
			}
		}
	}
}

func oneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

// A composer writes a random MIME tree.
type composer struct {
	*rand.Rand
	t *testing.T
}

func (c composer) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c composer) oneOf(choices ...string) string { return choices[c.IntN(len(choices))] }

// damage inserts and deletes a few bytes that bear on syntax.
func (c composer) damage(raw []byte) []byte {
	raw = bytes.Clone(raw)
	for range 1 + c.IntN(4) {
		at := c.IntN(len(raw))
		raw = slices.Replace(raw, at, at+c.IntN(2), []byte(c.oneOf("", " ", "\n", "\r", "\n\n", "\n ", "=", ":", "--", `"`))...)
	}
	return raw
}

// text is made of words that look like the syntax of mail.
func (c composer) text(most int) string {
	words := make([]string, 1+c.IntN(most))
	for i := range words {
		words[i] = c.oneOf("plain", "a=41", "=", "--", "--b", "Subject:", "Grüße", "привет", "你好", "why?", "a_b", `"so"`, "(aside)", "x;y", "1,5")
	}
	return strings.Join(words, " ")
}

func (c composer) header(depth int) (h message.Header) {
	if c.IntN(depth+2) == 0 {
		h.SetContentType(c.oneOf("multipart/mixed", "multipart/related", "multipart/alternative"), nil)
		return h
	}
	h.SetContentType("text/plain", map[string]string{"charset": "utf-8"})
	h.Set("Content-Transfer-Encoding", c.oneOf("8bit", "base64", "quoted-printable"))
	if depth > 0 && c.IntN(4) == 0 {
		h.SetContentDisposition("attachment", map[string]string{"filename": c.text(4)})
	}
	return h
}

// body fills and closes the part that has this header, and returns what it shows.
func (c composer) body(w *message.Writer, h message.Header, depth int) (shown string) {
	defer func() { c.must(w.Close()) }()
	mediaType, _, _ := h.ContentType()
	if mediaType == "text/plain" {
		for range 1 + c.IntN(4) {
			shown += c.text(30) + "\r\n"
		}
		_, err := io.WriteString(w, shown)
		if c.must(err); h.Has("Content-Disposition") {
			return ""
		}
		return shown
	}
	for range 1 + c.IntN(3) {
		header := c.header(depth + 1)
		part, err := w.CreatePart(header)
		c.must(err)
		text := c.body(part, header, depth+1)
		if mediaType == "multipart/alternative" && text != "" {
			shown = ""
		}
		shown += text
	}
	return shown
}
