// Package markup reads the text of an HTML document.
package markup

import (
	"bytes"

	"golang.org/x/net/html"

	"github.com/sought-milter/sought-milter/render/internal/prose"
)

// Page receives the text of documents.
type Page struct{ Text, Hidden, Comments prose.Builder }

// Reset empties the page and keeps its memory.
func (p *Page) Reset() { p.Text.Reset(); p.Hidden.Reset(); p.Comments.Reset() }

// Reader reads documents.
type Reader struct{}

// Read adds a document to page.
func (r *Reader) Read(page *Page, doc []byte, _ int, link func([]byte)) bool {
	z := html.NewTokenizer(bytes.NewReader(doc))
	skip := false
	for {
		switch t := z.Next(); t {
		case html.ErrorToken:
			return true
		case html.TextToken:
			if !skip {
				page.Text.Write(z.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, more := z.TagName()
			skip = false
			switch string(name) {
			case "style", "script", "title":
				skip = t == html.StartTagToken
			case "br":
				page.Text.LineBreak()
			case "p", "div", "td", "tr", "li", "h1", "h2", "h3", "table":
				page.Text.Paragraph()
			}
			for more {
				var k, v []byte
				if k, v, more = z.TagAttr(); string(k) == "href" || string(k) == "src" {
					link(v)
				}
			}
		}
	}
}
