package render

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestHeaderIsUnfoldedAndInOrder(t *testing.T) {
	h := Render([]byte("Received: a\r\n\tb\r\nX-Empty:\r\nRECEIVED : c \r\n\r\nNot: this\r\n"), Limits{}).Header
	if want := (Header{{"Received", "a\tb"}, {"X-Empty", ""}, {"RECEIVED", "c"}}); !reflect.DeepEqual(h, want) {
		t.Fatalf("got %q, want %q", h, want)
	}
	if h.Get("received") != "a\tb" || h.Get("Not") != "" || !slices.Equal(h.Values("received"), []string{"a\tb", "c"}) {
		t.Errorf("Get gives %q and Values %q", h.Get("received"), h.Values("received"))
	}
}

func TestOddFieldNamesDoNotEndTheHeader(t *testing.T) {
	m := Render([]byte("X-A/B(c): 1\n_x: 2\n@odd=\"name\": 3\n"+strings.Repeat("(x): 4\n", 20)+"Subject: s\n"+htmlHeader+"<b>one</b>"), Limits{})
	if m.Subject != "s" || m.Text != "one" {
		t.Errorf("got Subject %q and Text %q", m.Subject, m.Text)
	}
}

func TestAURLIsNotAHeader(t *testing.T) {
	if m := Render([]byte("http://a.example\n\none"), Limits{}); len(m.Header) != 0 || m.Text != "http://a.example\none" {
		t.Errorf("got Header %q and Text %q", m.Header, m.Text)
	}
}

func TestAPaddedHeaderIsBoundedAndStillRead(t *testing.T) {
	m := Render([]byte(strings.Repeat("X-Pad: x\n", 5*maxFields)+"Subject: s\nFrom: a@b.example\n"+inBase64+b64("one")), Limits{})
	if len(m.Header) != maxFields+2 || m.Subject != "s" || m.From != "a@b.example" || m.Text != "one" {
		t.Errorf("got %d fields, Subject %q, From %q, Text %q", len(m.Header), m.Subject, m.From, m.Text)
	}
}

func subjectCases() []textCase {
	return []textCase{
		{"folded", "one\n\t two", "one two"},
		{"Q", "=?ISO-8859-1?Q?caf=E9_au_?= lait", "café au lait"},
		{"adjacent words", "=?utf-8?q?o?=\n =?koi8-r?q?ne?= two", "one two"},
		{"a character split between words", "=?utf-8?b?Y2Fmww==?= =?UTF-8?b?qQ?=", "café"},
		{"within a word", "a=?utf-8?q?b?=c", "abc"},
		{"spaces in a word", "=?utf-8?q?one two?=", "one two"},
		{"never closed", "=?utf-8?b?" + b64("one"), "one"},
		{"a language", "=?utf-8*en?q?one?=", "one"},
		{"an unknown charset", "=?nonsense?q?caf=E9?=", "café"},
		{"not a word", "is 1+1=? yes", "is 1+1=? yes"},
		{"controls", "=?utf-8?q?a=0D=0A=0D=0Ab=00=1B=E2=80=AE?=", "a b"},
		{"ISO-2022-JP", "=?iso-2022-jp?b?" + b64("\x1b$BF|\x1b(B") + "?= =?iso-2022-jp?b?" + b64("\x1b$BK\\\x1b(B") + "?=", "日本"},
		{"raw ISO-2022-JP", "\x1b$BF|K\\\x1b(B", "日本"},
		{"raw UTF-8", "café", "café"},
		{"raw Windows-1252", "it\x92s caf\xe9", "it’s café"},
		{"raw GBK", "\xb4\xfa\xbf\xaa\xb7\xa2\xc6\xb1", "代开发票"},
		{"raw, in the body's charset", "\xe1\xe2\xe3\nContent-Type: text/plain; charset=iso-8859-7", "αβγ"},
	}
}

func TestSubjectIsDecoded(t *testing.T) {
	for _, c := range subjectCases() {
		t.Run(c.name, func(t *testing.T) {
			if got := Render([]byte("Subject: "+c.raw+"\n\nbody"), Limits{}).Subject; got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestFromIsParsedForgivingly(t *testing.T) {
	for _, c := range []struct{ field, address, name string }{
		{"Ann@Shop.Example", "ann@shop.example", ""},
		{"Ann Lee <ann@shop.example>", "ann@shop.example", "Ann Lee"},
		{`"Lee, \"Ann\"" <ann@shop.example>`, "ann@shop.example", `Lee, "Ann"`},
		{"Lee, Ann [Sales] <ann@shop.example", "ann@shop.example", "Lee, Ann [Sales]"},
		{"ann@shop.example (Ann Lee)", "ann@shop.example", "Ann Lee"},
		{`"Bank <help@bank.example>" <ann@shop.example>`, "ann@shop.example", "Bank <help@bank.example>"},
		{"help@bank.example <ann@shop.example>", "ann@shop.example", "help@bank.example"},
		{"ann@shop.example, bob@shop.example", "ann@shop.example", ""},
		{"=?utf-8?q?Ren=C3=A9?= <r@shop.example>", "r@shop.example", "René"},
		{"=?utf-8?b?" + b64("Ann <ann@shop.example>") + "?=", "ann@shop.example", "Ann"},
		{"Mail Delivery <>", "", "Mail Delivery"},
		{strings.Repeat("a", 300) + "@shop.example", "", ""},
		{"", "", ""},
	} {
		if m := Render([]byte("From: "+c.field+"\n\n"), Limits{}); m.From != c.address || m.FromName != c.name {
			t.Errorf("%s: got %q and %q, want %q and %q", c.field, m.From, m.FromName, c.address, c.name)
		}
	}
}
