package senderlist

import "testing"

func TestTheNarrowestEntryDecides(t *testing.T) {
	var l Lists
	for _, e := range []Entry{{"@partner.example", Allow}, {"ads@partner.example", Block}, {"@pest.example", Block}, {"boss@pest.example", Allow}} {
		l.Add(e)
	}
	for _, c := range []struct {
		from          string
		authenticated bool
		envelope      string
		want          string
	}{
		{"Ann@News.Partner.example", true, "bounce@pest.example", "@partner.example"},
		{"ann@partner.example", false, "ann@partner.example", ""},
		{"ann@partner.example", false, "x@pest.example", "@pest.example"},
		{"ann@notpartner.example", true, "", ""},
		{"ads+may@partner.example", true, "", "ads@partner.example"},
		{"boss@pest.example", true, "boss@pest.example", "boss@pest.example"},
		{"x@a.b.pest.example", false, "", "@pest.example"},
		{"x@else.example", true, "ann@partner.example", ""},
		{"", false, "", ""},
	} {
		if got := l.Decide(c.from, c.authenticated, c.envelope); got.Entry != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		" Ann+x@Example.ORG. ": "ann@example.org", "@bücher.example": "@xn--bcher-kva.example",
		"example.org": "", "@": "", "ann@": "", "@com": "", "@co.uk": "", "*@example.org": "", "a b@example.org": "", "a@b@example.org": "", "a\x1b@example.org": "",
	} {
		if got, err := Parse(text); got != want || (err == nil) != (want != "") {
			t.Errorf("Parse(%q) = %q, %v", text, got, err)
		}
	}
}
