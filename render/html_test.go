package render

import (
	"slices"
	"strings"
	"testing"
)

func renderHTML(doc string) *Message { return Render([]byte(htmlHeader+doc), Limits{}) }

func styled(css string) string { return `<div style="` + css + `">x</div>` }

// hidingCases are documents whose one word, "x", is hidden.
func hidingCases() []string {
	return []string{
		styled("display:none"), styled("DISPLAY : None !important; display:block"), styled(`d\69 splay:/**/none`),
		styled("display:&#110;one"), styled("font-family:'a;b';display:none"), styled("visibility:hidden"),
		styled("opacity:0"), styled("opacity:1%"), styled("font-size:0"), styled("font-size:1px"), styled("font-size:2pt"),
		styled("font-size:.05em"), styled("font:0/0 a"), styled("font:700 1px Arial"),
		styled("max-height:0;overflow:hidden"), styled("width:1px;overflow:hidden"),
		styled("position:absolute;left:-9999px"), styled("position:fixed;top:-100em"), styled("text-indent:-9999px"),
		styled("margin:0 0 0 -5000px"), styled("position:absolute;clip:rect(0,0,0,0)"), styled("clip-path:inset(100%)"),
		styled("transform:scale(0)"), styled("color:#fff"), styled("color:snow"), styled("color:transparent"),
		styled("color:rgba(0,0,0,.01)"), styled("color:rgb(99% 99% 99%)"), styled("color:#0000"),
		styled("background:#010101"), styled("color:hsl(120,100%,50%);background-color:lime"),
		`<p hidden>x`, `<template><p>x</template>`, `<font color=white>x`, `<font color=FFFFFg>x`, `<font color="#fff">x`,
		`<body bgcolor=navy text=navy>x`, `<body link=white><a href=#>x`, `x<body text=white>`,
		`<table bgcolor=red><tr><td><font color=red>x`,
		`<div style="display:none"><p style="display:block">x`,
		`<div style="opacity:.1"><p style="opacity:.1">x`,
		`<div style="font-size:0"><p style="font-size:2em">x`,
		`<!doctype html><div style="font-size:0"><table><td>x`,
		`<p><font color=white></p><p>x`,
		`<div hidden><table><td></div>x`,
		`<span hidden><div></span>x`,
		`<div hidden/>x`,
		`<style>.a{display:none}</style><p class="b A">x`,
		`<style><!-- #a, i {color:white} --></style><p id=a>x`,
		`<style>div > p.a b{display:none}</style><div><p class=a><i><b>x`,
		`<style>p[class="a"]{display:none}</style><p class=a>x`,
		`<style>.a{display:none} p{display:block}</style><p class=a>x`,
		`<style>p{display:none!important}</style><p style="display:block">x`,
		`<style>@import url(a); @font-face{src:url(b)} @media screen{*{font-size:0}}</style>x`,
		`<style>p{display:none} @media print{p{display:block}} @media (max-width:1px){p{display:block}}</style><p>x`,
		`<p class=a>x</p><style>.a{display:none}</style>`,
		`<img src=a><title>x`, `<img src=a><!-- open>x`,
	}
}

// showingCases are documents whose one word, "x", is visible.
func showingCases() []string {
	return []string{
		`<body style="font: 400 1rem/1.5 Arial">x`, styled("font:12px/0 Arial"), styled("font-size:9px;color:#bbb"),
		styled("display:none;display:block"), styled("display:none color:red"), styled("mso-hide:all"),
		styled("font-size:calc(0px + 1em)"), styled("color:var(--ink);background:black"), styled("opacity:.5"),
		styled("height:0"), styled("height:0;overflow:hidden;padding-bottom:50%"), styled("line-height:0"),
		styled("max-height:0;min-height:2em;overflow:hidden"), styled("left:-9999px"), styled("margin-left:-20px"),
		styled("color:#fff;background:url(a.png)"), styled("color:#fff;background:#fff linear-gradient(red,blue)"),
		styled("color:#fff;text-shadow:0 0 2px #000"), styled("color:#fff;position:absolute"),
		styled("color:#fff;background:rgba(0,0,0,.5)"), styled("color:red;background:green"),
		`<font size=1>x`, `<span style="width:0;overflow:hidden">x`, `<table><td style="height:0;overflow:hidden">x`,
		`<table background=a.png><td><font color=white>x`,
		`<div style="font-size:0"><p style="font-size:14px">x`,
		`<div style="font-size:0"><font size=2>x`,
		`<div style="font-size:0"><table><td>x`,
		`<div style="visibility:hidden"><p style="visibility:visible">x`,
		`<div style="color:white"><a href=#>x`,
		`<body bgcolor=black><p><font color=white><p>x`,
		`<font color=white><p></font>x`,
		`<p hidden><p>x`, `<ul><li hidden><li>x`, `<table><td hidden><td>x`, `<table><tr hidden><tr><td>x`,
		`<table bgcolor=black>x<td>`, `<td hidden>x`, `<img hidden>x`, `<a hidden><a>x`, `<h1 hidden></h2>x`,
		`<head><title>t</title><script>a<b</script><style>p{}</style></head><noscript>x`,
		`<head><title></head><body>x`, `<!-- open>x`, `&nbsp;<!-- open>x`, `<svg><title/><g hidden/></svg>x`, `<input type=submit value=x>`,
		`<style>.a{display:none}</style><p class=ab>x`,
		`<style>.a{display:none}</style><p class=a style="display:block">x`,
		`<style>.a{display:none} .a{display:block}</style><p class=a>x`,
		`<style>.b .a, div > .a{display:none}</style><div><p><i class=a>x`,
		`<style>p:hover, p::before, p:first-child, u + .a{display:none}</style><p class=a>x`,
		`<style>.a{display:none} .a:first-child{display:block}</style><p class=a>x`,
		`<style>@media (max-width:600px){p{display:none}}</style><p>x`,
		`<style>@media (max-width:600px){p{display:block!important}}</style><p style="display:none">x`,
		`<style media=print>p{display:none}</style><p>x`,
		`<!--[if mso]><style>p{display:none}</style><![endif]--><!--[if !mso]><!--><p>x<!--<![endif]-->`,
	}
}

func TestTextThatNobodySeesIsHidden(t *testing.T) {
	for _, doc := range hidingCases() {
		if m := renderHTML(doc); m.Text != "" || m.Hidden != "x" {
			t.Errorf("%s: got Text %q and Hidden %q", doc, m.Text, m.Hidden)
		}
	}
}

func TestTextThatSomebodyMaySeeIsVisible(t *testing.T) {
	for _, doc := range showingCases() {
		if m := renderHTML(doc); m.Text != "x" || m.Hidden != "" {
			t.Errorf("%s: got Text %q and Hidden %q", doc, m.Text, m.Hidden)
		}
	}
}

func TestWordsAndParagraphsPartAsOnTheScreen(t *testing.T) {
	const phone = `<style>@media (max-width:600px){.m{display:block!important}}</style>`
	for _, c := range []textCase{
		{"inline tags and comments", "V<b>i</b><!-- x -->a<nonsense>g<wbr>r<td>a", "Viagra"},
		{"hidden letters", `Vi<div hidden>x</div>ag<i style="font-size:0">y z</i>r<img width=1>a`, "Viagra"},
		{"a white letter as a space", "buy<font color=white>x</font>now", "buy now"},
		{"blocks and cells", "a<div>b</div>c<table><tr><td>d<td>e</table>f<hr>g</p>h", "a\nb\nc\nd\ne\nf\ng\nh"},
		{"line breaks", "a\n\nb<br>c<br> <br/>d", "a b c\nd"},
		{"display", `a<div style="display:inline">b</div><i style="display:block">c</i>`, "ab\nc"},
		{"buttons", `<p style="font-size:0"><a style="font-size:9pt">a</a> <a style="font-size:9pt">b</a>`, "a b"},
		{"flex items", `<p style="display:flex"><i>a</i><i>b</i>`, "a b"},
		{"preformatted", "<pre>a\nb\n\nc</pre>", "a b\nc"},
		{"references", "&lt;&#86;&#x69&eacute;&#146;&nbsp;&amp &copy2 &nosuch; &#; AT&T", "<Vié’ & ©2 &nosuch; &#; AT&T"},
		{"stray brackets", `1 < 2 <3 <a title="a>b">c</a><b`, "1 < 2 <3 c"},
		{"preheader padding", "Sale" + strings.Repeat("&nbsp;&zwnj;&#847;&shy; ", 50) + "<p>now", "Sale\nnow"},
		{"form controls", "<select><option>a<option>b</select><textarea><c></textarea><input type=hidden value=d>", "a <c>"},
		{"a second layout for phones", phone + `<p>Big sale today<div hidden class=m><p>Big sale<p>Get the app</div><p>Bye`, "Big sale today\nGet the app\nBye"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := renderHTML(c.raw).Text; got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestEvidenceIsKeptApartFromTheText(t *testing.T) {
	m := renderHTML(`<p hidden>né</p>abcdef<!-- id  42 --><!--[if mso]><b><![endif]--><!7x>`)
	if m.Text != "abcdef" || m.Hidden != "né" || m.HiddenShare() != 0.25 || m.Comments != "id 42 7x" || !m.HTML {
		t.Errorf("got %+v with share %v", m, m.HiddenShare())
	}
	if share := new(Message).HiddenShare(); share != 0 {
		t.Errorf("an empty message has share %v", share)
	}
}

func TestLinksAreDistinctHostsInOrder(t *testing.T) {
	m := renderHTML(`<a href=" HTTP://One.Example:80/a?b"></a><img src=//two.example/a><a href="http://one.example">` +
		`<a href="https://bank.example@%74hree.example#a"><a href="&#104;ttp:\\four.example"><a href="http://[::1]/">` +
		`<a href="mailto:a@no.example"><img src="cid:no.example"><a href="no.html"><p hidden>http://no.example</p>` +
		`See (www.five.example), awww.no and ftp://六.example or https://шесть.example/a.`)
	want := []string{"one.example", "two.example", "three.example", "four.example", "[::1]", "www.five.example", "шесть.example"}
	if !slices.Equal(m.Links, want) {
		t.Errorf("got %q, want %q", m.Links, want)
	}
}
