package render

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
)

func repeatf(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func nested(depth int) string {
	return repeatf(depth, "Content-Type: multipart/mixed; boundary=b%[1]d\n\n--b%[1]d\n\n%[1]d\n--b%[1]d\n") + "\ncore"
}

// closing returns the delimiters that close nested(depth).
func closing(depth int) (s string) {
	for i := range depth {
		s = fmt.Sprintf("\n--b%d--", i) + s
	}
	return s
}

func TestPastALimitWhatWasReadIsKept(t *testing.T) {
	for _, c := range []struct {
		name, raw   string
		limits      Limits
		text, limit string
	}{
		{"exactly the size limit", "\none", Limits{Bytes: 4}, "one", ""},
		{"the size limit in text", "\none two", Limits{Bytes: 4}, "one", "bytes"},
		{"the size limit in a style", htmlHeader + "one<style>p{color:red}</style>two", Limits{Bytes: len(htmlHeader) + 18}, "one", "bytes"},
		{"the size limit in a tag", htmlHeader + `one<p style="color:red">two`, Limits{Bytes: len(htmlHeader) + 18}, "one", "bytes"},
		{"the size limit in a comment", htmlHeader + "one<!-- two three four -->", Limits{Bytes: len(htmlHeader) + 18}, "one", "bytes"},
		{"exactly the depth", nested(2), Limits{Depth: 2}, "0\n1\ncore", ""},
		{"depth", nested(3), Limits{Depth: 2}, "0\n1", "depth"},
		{"depth of messages", strings.Repeat("Content-Type: message/rfc822\n\n", 33) + "\ncore", Limits{}, "", "depth"},
		{"exactly the parts", mixed + repeatf(2, "--b\n\n%d\n") + "--b--\n", Limits{Parts: 2}, "0\n1", ""},
		{"parts", mixed + repeatf(3, "--b\n\n%d\n"), Limits{Parts: 2}, "0\n1", "parts"},
		{"exactly the HTML depth", htmlHeader + "<div><div>one<br>two", Limits{HTMLDepth: 2}, "one two", ""},
		{"HTML depth", htmlHeader + "<div>one<div hidden><div>two</div>three", Limits{HTMLDepth: 2}, "one\ntwo\nthree", "html_depth"},
		{"unclosed paragraphs are not depth", htmlHeader + strings.Repeat("<p><font color=red>", 2000) + "one", Limits{}, "one", ""},
		{"the first of two limits", nested(3), Limits{Bytes: len(nested(3)) - 1, Depth: 1}, "0", "bytes"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if m := Render([]byte(c.raw), c.limits); m.Text != c.text || m.Limit != c.limit {
				t.Errorf("got %q and limit %q, want %q and %q", m.Text, m.Limit, c.text, c.limit)
			}
		})
	}
}

// hostileMessages returns messages of about size bytes, each aimed at one loop.
func hostileMessages(size int) map[string]string {
	fill := func(s string) string { return strings.Repeat(s, size/len(s)) }
	return map[string]string{
		"levels":            nested(size / 75),
		"levels of dashes":  nested(40) + fill("\n--b"),
		"one boundary":      mixed + fill("--b\n"+mixed),
		"encoded levels":    strings.Repeat("Content-Type: message/rfc822\n"+inQP, 40) + fill("a\n"),
		"unused boundaries": repeatf(40, "Content-Type: multipart/mixed; boundary=-x\nContent-Type: multipart/mixed; boundary=-y\nContent-Type: multipart/mixed; boundary=b%[1]d\n\n--b%[1]d\n") + fill("-"),
		"parts":             mixed + fill("--b\n\nx\n"),
		"headers":           fill("X: y\n") + "\nbody",
		"junk headers":      "A: b\n" + fill("x\nx\nx\nA: b\n"),
		"parameters":        mixed + fill("--b\nContent-Type: text/plain;"+strings.Repeat("charset=;", 3000)+"*\n\nx\n"),
		"file names":        mixed + fill("--b\nContent-Type: a/b; name=\""+strings.Repeat("=?a?q?\xb0\xa1\xb0\xa2?==?b?q?\xb0\xa1\xb0\xa2?=", 1000)+"\"\n\n"),
		"part headers":      mixed + fill("--b\n"+strings.Repeat("X: y\n", 990)+"\n"),
		"closed levels":     nested(30) + fill("\n-") + closing(30),
		"files":             mixed + fill("--b\nContent-Type: a/b\n"+inQP+strings.Repeat("<p>=41", 2000)+"\n"),
		"files in files":    strings.Repeat("Content-Disposition: attachment\nContent-Type: message/rfc822\n\n", 40) + fill("a\n"),
		"invitations":       mixed + fill("--b\nContent-Type: text/calendar\n\n"+strings.Repeat("SUMMARY:<br>zoom.us/\n", 1000)),
		"images":            mixed + fill("--b\n"+htmlHeader+strings.Repeat("<img alt=a src=//a.example/a?"+strings.Repeat("a&", 150)+">", 32)+"\n"),
		"from":              "From: " + fill("(<=?") + "\n\n",
		"open tags":         htmlHeader + fill("<div>"),
		"end tags":          htmlHeader + "<div><table><td>" + strings.Repeat("<span>", 500) + fill("</div>"),
		"misnested tags":    htmlHeader + fill("<b style=color:red><p>x</b>"),
		"open titles":       htmlHeader + fill("<title><!--a>"),
		"references":        htmlHeader + fill("&aaaaaaaa"),
		"style attributes":  htmlHeader + repeatf(size/30, "<br style=width:%dpx>"),
		"style elements":    htmlHeader + fill("x<style>a{top:0}</style>"),
		"selectors":         htmlHeader + "<style>" + repeatf(5000, ".a%d *{color:red}") + "</style>" + strings.Repeat("<div>", 500) + fill("<br>"),
		"selector lists":    htmlHeader + "<style>" + fill("a b c d e f,") + "{top:0}",
		"brackets":          htmlHeader + "<style>" + fill("@media all{a{("),
		"layouts":           htmlHeader + "<style>@media (color){i{display:block}}</style>" + repeatf(size/24, "a<i hidden>a %d</i>"),
		"links":             "\n" + repeatf(99, "http://%d.example ") + fill("www.."),
		"addresses":         "\n" + fill("a@a-"),
		"spelled":           "\n" + fill("a.b,"),
		"mixed scripts":     "\n" + fill("aж "),
		"characters":        "\n" + fill("\xb5\xc4\xca\xc7"),
		"short words":       "\n" + fill("a,"),
	}
}

func TestHostileMessagesRender(t *testing.T) {
	for name, raw := range hostileMessages(64 << 10) {
		t.Run(name, func(t *testing.T) { checkRender(t, []byte(raw), Limits{}) })
	}
}

func TestTooManyRulesHideNothing(t *testing.T) {
	doc := "<style>p{display:none}" + repeatf(20000, ".a%d{top:0}") + "p{display:block}</style><p>one"
	if got := renderHTML(doc).Text; got != "one" {
		t.Errorf("got %q", got)
	}
}

func TestResultsShareNothingWithTheInputOrEachOther(t *testing.T) {
	var group sync.WaitGroup
	for _, seed := range seedMessages() {
		group.Go(func() {
			raw := []byte(seed)
			first := Render(raw, Limits{})
			clear(raw)
			Render([]byte(newsletter(2)), Limits{})
			if second := Render([]byte(seed), Limits{}); !reflect.DeepEqual(first, second) {
				t.Errorf("%q: got %+v, then %+v", seed, first, second)
			}
		})
	}
	group.Wait()
}
