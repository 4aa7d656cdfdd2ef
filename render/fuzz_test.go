package render

import (
	"bytes"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func seedMessages() []string {
	var seeds []string
	for _, c := range append(mimeCases(), fileCases()...) {
		seeds = append(seeds, c.raw[:min(len(c.raw), 1000)])
	}
	for _, c := range subjectCases() {
		seeds = append(seeds, "From: \"A\" (b) <c@d.example>\nSubject: "+c.raw+"\n\nhttp://a.example")
	}
	for _, doc := range append(hidingCases(), showingCases()...) {
		seeds = append(seeds, htmlHeader+doc)
	}
	return seeds
}

// checkRender checks what Render and Attached promise for any input.
func checkRender(t *testing.T, raw []byte, limits Limits) {
	t.Helper()
	original := bytes.Clone(raw)
	m := Render(raw, limits)
	if subject, text, extra := Text(raw, limits); subject != m.Subject || text != m.Text || extra != m.Extra {
		t.Errorf("Text gives %.200q, %.200q and %.200q, unlike Render", subject, text, extra)
	}
	for _, attached := range Attached(raw, limits) {
		if len(attached) == 0 {
			t.Error("an attached message is empty")
		}
	}
	if !bytes.Equal(raw, original) {
		t.Error("the input was changed")
	}
	lines := append([]string{m.Subject, m.From, m.FromName, m.Comments}, m.Links...)
	for _, p := range m.Parts {
		lines = append(lines, p.Type, p.Name)
	}
	for _, mark := range m.Marks {
		lines = append(lines, mark.Name)
	}
	for _, s := range append(lines, strings.ReplaceAll(m.Extra, "\n", " "), strings.ReplaceAll(m.Text, "\n", " "), strings.ReplaceAll(m.Hidden, "\n", " ")) {
		if !utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsControl) || s != strings.Join(strings.Fields(s), " ") {
			t.Errorf("%.200q is not clean text", s)
		}
	}
	checkWords(t, m.Text)
	checkPathsAgree(t, raw)
}

// checkWords checks that words are whole characters, in order and apart.
func checkWords(t *testing.T, text string) {
	t.Helper()
	var end int32
	for _, w := range AppendWords(nil, text) {
		if w.Start < end || w.End <= w.Start || int(w.End) > len(text) {
			t.Fatalf("%+v follows a word that ends at %d", w, end)
		}
		if word := text[w.Start:w.End]; !utf8.ValidString(word) || strings.ContainsFunc(word, unicode.IsControl) {
			t.Fatalf("got the word %q", word)
		}
		end = w.End
	}
}

func FuzzMessage(f *testing.F) {
	for _, seed := range seedMessages() {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) { checkRender(t, raw, Limits{Depth: 4, Parts: 8}) })
}

func FuzzHTML(f *testing.F) {
	for _, doc := range append(hidingCases(), showingCases()...) {
		f.Add(doc)
	}
	f.Add(`<style>@media (color){i{display:block}}</style>a b<i hidden>a<p>c</i>d`)
	f.Fuzz(func(t *testing.T, doc string) { checkRender(t, []byte(htmlHeader+doc), Limits{HTMLDepth: 12}) })
}

func FuzzWords(f *testing.F) {
	f.Add(goldenText)
	f.Add("a\xc3@b.c d\u0085@e.f")
	for _, group := range alikeWords() {
		f.Add(strings.Join(group, " "))
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkWords(t, text)
		for _, w := range AppendWords(nil, text) {
			// The fast path for ASCII must agree with the general one.
			if word := text[w.Start:w.End]; strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" && w.Kind == Plain {
				if slow := foldWord(word, 0, false); slow.Hash != w.Hash {
					t.Errorf("%q hashes to %x and to %x", word, w.Hash, slow.Hash)
				}
			}
		}
	})
}
