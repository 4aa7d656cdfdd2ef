package render

import (
	"bytes"
	"math/rand/v2"
	"mime/quotedprintable"
	"slices"
	"strings"
	"testing"
)

func noise(size int) string {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return "%PDF-" + string(b)
}

// digestOf returns the digest of the one mark of a kind, or 0 if there is none.
func digestOf(t *testing.T, kind MarkKind, raw string) uint64 {
	t.Helper()
	marks := slices.DeleteFunc(Render([]byte(raw), Limits{}).Marks, func(m Mark) bool { return m.Kind != kind })
	if len(marks) > 1 {
		t.Fatalf("got %v", marks)
	}
	return append(marks, Mark{})[0].Digest
}

func TestAFileHasOneMarkHoweverItIsSent(t *testing.T) {
	const header = "Content-Type: application/octet-stream\n"
	for _, file := range []string{noise(200), noise(9001), noise(400_002), strings.Repeat(pitch+"\r\n", 20)} {
		var quoted bytes.Buffer
		w := quotedprintable.NewWriter(&quoted)
		w.Binary = true
		_, _ = w.Write([]byte(file))
		_ = w.Close()

		want := digestOf(t, FileMark, attachment("application/pdf", "a.pdf", file))
		for name, raw := range map[string]string{
			"another name":     attachment("image/png", "b.png", file),
			"short lines":      header + inBase64 + wrap(b64(file), 7),
			"one line":         header + inBase64 + strings.TrimRight(b64(file), "="),
			"trailing spaces":  header + inBase64 + strings.ReplaceAll(wrap(b64(file), 60), "\r", " "),
			"quoted-printable": header + inQP + quoted.String(),
			"binary":           header + "\n" + file,
		} {
			if got := digestOf(t, FileMark, raw); got != want || got == 0 {
				t.Errorf("%d bytes, %s: got %x, want %x", len(file), name, got, want)
			}
		}
		other := file[:len(file)/2] + "!" + file[len(file)/2+1:]
		if digestOf(t, FileMark, attachment("application/pdf", "a.pdf", other)) == want {
			t.Errorf("%d bytes: another file has the same mark", len(file))
		}
	}
}

func linked(url string) string {
	return htmlHeader + `<a href="` + url + `"><b><img src="cid:1"></b></a>`
}

func TestLinksAreEqualWhenTheyLeadToTheSameThing(t *testing.T) {
	for _, c := range []struct {
		a, b  string
		equal bool
	}{
		{"https://a.example/c/81?u=ann&amp;t=1", "HTTP://WWW.A.example/c/%381/?u=bob#x", true},
		{"https://a.example/offer.png?id=1", "https://a.example/offer.png?id=2", true},
		{"https://a.example/offer?utm_source=1&uid=1&e=a%40b.example", "https://a.example/offer?uid=2", true},
		{"https://r.example/url?s=1&q=https%3A%2F%2Fa.example%2Fx", "https://a.example/x", true},
		{"https://r.example/stat.gif?c=1", "https://r.example/stat.gif?c=2", false},
		{"https://s.example/aB3", "https://s.example/ab3", false},
		{"https://r.example/url?q=https://a.example/x", "https://r.example/url?q=https://a.example/y", false},
		{"https://r.example/ls/click?upn=1", "https://r.example/ls/click?upn=2", false},
		{"https://r.example/track/3001?uid=1", "https://r.example/track/3001?uid=2", false},
		{"https://r.example/l/3001?dest=1", "https://r.example/l/3001?dest=2", false},
		{"https://r.example/api/v2?k=1", "https://r.example/api/v2?k=2", false},
		{"https://r.example/L0/a.example%2Fx%3Fk=1", "https://r.example/L0/a.example%2Fx%3Fk=2", false},
		{"https://r.example/?k=1", "https://r.example/?k=2", false},
		{"https://v.example/watch?v=1", "https://v.example/watch?v=2", false},
		{"https://v.example/app#/doc/1", "https://v.example/app#/doc/2", false},
	} {
		a, b := digestOf(t, LinkMark, linked(c.a)), digestOf(t, LinkMark, linked(c.b))
		if a == 0 || b == 0 || a == b != c.equal {
			t.Errorf("%s is %x and %s is %x", c.a, a, c.b, b)
		}
	}
}

func TestWhatUnrelatedMailSharesIsNoMark(t *testing.T) {
	for name, raw := range map[string]string{
		"a host":          linked("https://a.example/?utm_source=mail"),
		"a mail address":  linked("mailto:a@b.example"),
		"a link in text":  htmlHeader + `<a href="https://a.example/x">one</a><img src="cid:1">`,
		"a pixel":         htmlHeader + `<a href="https://a.example/x"><img src="https://a.example/a.png" height=1></a>`,
		"a styled pixel":  htmlHeader + `<img src="https://a.example/a.png" style="width:1px">`,
		"a pixel by name": htmlHeader + `<img src="https://a.example/open.gif?u=1">`,
		"an icon":         htmlHeader + `<img src="https://a.example/a.png" width=32>`,
		"a hidden image":  htmlHeader + `<p hidden><img src="https://a.example/a.png">`,
		"a letter":        htmlHeader + strings.Repeat("<div><p><span>one</span><br></p></div>", 30),
		"an empty file":   attachment("application/pdf", "a.pdf", ""),
		"a short text":    attachment("text/plain", "ATT1.txt", pitch+pitch),
		"a spacer":        attachment("image/gif", "a.gif", "GIF89a\x58\x02\x01\x00"+noise(800)),
	} {
		if marks := Render([]byte(raw), Limits{}).Marks; marks != nil {
			t.Errorf("%s: got %v", name, marks)
		}
	}
}

func TestTheLayoutIgnoresTextAndAttributes(t *testing.T) {
	layout := func(cell string) uint64 {
		return digestOf(t, LayoutMark, htmlHeader+strings.Repeat("<table><tr><td>"+cell+"</table>", minTables))
	}
	if a, b, c := layout("<p>one"), layout("<P id=x>two<br>three"), layout("<h1>one"); a == 0 || a != b || a == c {
		t.Errorf("got %x, %x and %x", a, b, c)
	}
}

const minTables = 6

// Stores hold digests, so these may never change.
func TestMarksAreStable(t *testing.T) {
	raw := mixed + "--b\n" + linked("https://a.example/view?doc=secret") + `<img src="//a.example/b.png?u=ann"><map><area href="http://a.example/c"></map>` +
		`<img src="data:image/png;base64,` + b64(noise(99)) + `">` + strings.Repeat("<table>", minTables) +
		"\n--b\nContent-Type: text/plain; name=a.txt\nContent-Disposition: attachment\n\n" + strings.Repeat(pitch+"\n", 10)
	want := []Mark{
		{LayoutMark, 0x9f89240557168284, "HTML layout"},
		{LinkMark, 0x6016b2b4c6a8719f, "a.example/view"},
		{ImageMark, 0xaa40da8a1dfb7d6c, "a.example/b.png"},
		{LinkMark, 0xd970327a974559ca, "a.example/c"},
		{FileMark, 0x843eb8429c36a9cd, "inline image"},
		{FileMark, 0xdaf2ce7a47e617d8, "a.txt"},
	}
	if got := Render([]byte(raw), Limits{}).Marks; !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}

func BenchmarkAttachment(b *testing.B) {
	const size = 7 << 20 // 10 MB in base64
	for name, raw := range map[string]string{
		"PDF":       attachment("application/pdf", "a.pdf", noise(size)),
		"unencoded": "Content-Disposition: attachment\n\n" + strings.Repeat(sentence+"\n", size/60),
		"HTML":      attachment("text/html", "a.html", strings.Repeat("<p>"+sentence, size/80)),
	} {
		b.Run(name, func(b *testing.B) { benchmarkMessages(b, []byte(raw)) })
	}
}
