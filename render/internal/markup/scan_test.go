package markup

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// Both functions list a document's tags, class attributes and text alike.

func scanned(doc string) []string {
	out := []string{""}
	for s := (scanner{rest: []byte(doc)}); ; {
		switch s.next() {
		case endOfInput:
			return out
		case textToken:
			out[len(out)-1] += string(s.data)
		case startTag:
			out = append(out, "<"+strings.ToLower(string(s.data)), string(s.attributes.get(attrClass)), "")
		case endTag:
			out = append(out, "</"+strings.ToLower(string(s.data)), "")
		case commentToken, doctypeToken:
		}
	}
}

func tokenized(doc string) []string {
	out := []string{""}
	for z := html.NewTokenizer(strings.NewReader(doc)); ; {
		switch z.Next() {
		case html.ErrorToken:
			return out
		case html.TextToken:
			out[len(out)-1] += string(z.Raw())
		case html.StartTagToken, html.SelfClosingTagToken:
			z.NextIsNotRawText()
			t, class := z.Token(), ""
			if i := slices.IndexFunc(t.Attr, func(a html.Attribute) bool { return a.Key == "class" }); i >= 0 {
				class = t.Attr[i].Val
			}
			out = append(out, "<"+strings.ToLower(t.Data), class, "")
		case html.EndTagToken:
			out = append(out, "</"+strings.ToLower(z.Token().Data), "")
		default:
		}
	}
}

func compareWithLibrary(t *testing.T, doc string) {
	t.Helper()
	// The library rewrites these itself, and swallows an unclosed comment.
	doc = strings.NewReplacer("&", "", "\r", "", "\x00", "").Replace(doc) + " -->"
	if got, want := scanned(doc), tokenized(doc); !slices.Equal(got, want) {
		t.Fatalf("%q:\n got %q\nwant %q", doc, got, want)
	}
}

func TestScannerAgreesWithTheLibrary(t *testing.T) {
	pieces := []string{"<", ">", "</", "/", "<a", "<P ", "<!", "<?", "<!--", "--", "-", "!", " ", "\n", "=", `"`, "'", " class", " CLASS=", "x"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		var doc strings.Builder
		for range random.IntN(16) {
			doc.WriteString(pieces[random.IntN(len(pieces))])
		}
		compareWithLibrary(t, doc.String())
	}
}

func FuzzScanner(f *testing.F) {
	f.Add(`<!doctype html><p class="a>b" id=c/>d<!-- e --!></P class='f'><?g><br/>< h`)
	f.Fuzz(compareWithLibrary)
}
