package render

import (
	"encoding/base64"
	"reflect"
	"strings"
	"testing"
)

func b64(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

const (
	mixed       = "Content-Type: multipart/mixed; boundary=b\n\n"
	alternative = "Content-Type: multipart/alternative; boundary=b\n\n"
	htmlHeader  = "Content-Type: text/html\n\n"
	inBase64    = "Content-Transfer-Encoding: base64\n\n"
	inQP        = "Content-Transfer-Encoding: quoted-printable\n\n"
)

type textCase struct{ name, raw, want string }

func mimeCases() []textCase {
	return []textCase{
		{"no MIME headers", "Subject: x\n\nplain <b>text</b>", "plain <b>text</b>"},
		{"no header", "just some words", "just some words"},
		{"no empty line after the header", "Subject: x\nHello there\n\nBye", "Hello there\nBye"},
		{"a space on the empty line", "Subject: x\n \n  Hello there\n", "Hello there"},
		{"an envelope line and a BOM", "\ufeffFrom a@b.example Mon Jan  1 00:00:00 2024\n" + htmlHeader + "<i>one</i>", "one"},
		{"untyped HTML", "Subject: x\n\n<html><body>one</body></html>", "one"},
		{"a type that is none", "Content-Type: text\n\none", "one"},
		{"white space", "\n\n one\n two\t three \n \n\nfour\x00\x1b\n", "one two three\nfour"},

		{"an inner multipart never closed", mixed + "--b\nContent-Type: multipart/related; boundary=c\n\n--c\n\none\n--b\n" + htmlHeader + "<p>two\n--b--\n", "one\ntwo"},
		{"a boundary that never appears", mixed + "one two\n", "one two"},
		{"a wrong boundary", mixed + "--other\nContent-Type: text/plain\n" + inBase64 + b64("one") + "\n--other--\n", "one"},
		{"plain, then multipart", "Content-Type: text/plain\n" + mixed + "--b\n\none\n--b--\n", "one"},
		{"multipart, then plain", "Content-Type: multipart/mixed; boundary=b\nContent-Type: text/plain\n\n--b\n\none\n--b--\n", "one"},
		{"an unused multipart, then HTML", "Content-Type: multipart/mixed; boundary=b\n" + htmlHeader + "<b>one</b>", "one"},
		{"an indented closing boundary after base64", mixed + "--b\n" + inBase64 + b64("one two") + "\n --b--\n", "one two"},
		{"the boundary in mid-sentence", mixed + "--b\n\nuse --b here\n--b is a flag\n--b--\n", "use --b here --b is a flag"},
		{"a boundary that starts with its parent's", mixed + "--b\nContent-Type: multipart/mixed; boundary=b2\n\n--b2\n\none\n--b2--\n--b\n\ntwo\n--b--\n", "one\ntwo"},
		{"a child that reuses its parent's boundary", mixed + "--b\n" + alternative + "--b\n\nplain\n--b\n" + htmlHeader + "one\n--b--\n--b\n\ntwo\n--b--\n", "one\ntwo"},
		{"a container marked quoted-printable", "Content-Type: multipart/mixed; boundary==_3D=41\n" + inQP + "--=_3D=41\n\na=41\n--=_3D=41--\n", "a=41"},
		{"a container really in base64", "Content-Type: multipart/mixed; boundary=b\n" + inBase64 + b64("--b\n\none\n--b--\n"), "one"},
		{"a header continued without indentation", mixed + "--b\nContent-Type: multipart/mixed;\nboundary=\"c:d\"\n\n--c:d\nContent-Type: text/plain;\ncharset=utf-8\n" + inBase64 + b64("one") + "\n--c:d--\n--b\n\ntwo\n--b--\n", "one\ntwo"},
		{"junk within the header", "Subject: a long\nsubject\n" + htmlHeader + "<b>one</b>", "one"},
		{"a part without a header", mixed + "--b\none\n--b--\n", "one"},
		{"a boundary in sections", "Content-Type: multipart/mixed; boundary*1=c; boundary*0=b\n\n--bc\n\none\n--bc--\n", "one"},
		{"bad parameters", "Content-Type: multipart/mixed;; junk; x=\"a;boundary=z\" boundary = \"b\n\n--b\n\none\n--b--\n", "one"},
		{"preamble and epilogue", mixed + "before\n--b\n\none\n--b--\nafter\n--b\n\nlater\n", "one"},

		{"the last alternative", alternative + "--b\n\nplain\n--b\n" + htmlHeader + "rich\n--b--\n", "rich"},
		{"an empty last alternative", alternative + "--b\n\nplain\n--b\n" + htmlHeader + "<p>&nbsp;</p>\n--b--\n", "plain"},
		{"an invitation as the last alternative", alternative + "--b\n\nplain\n--b\nContent-Type: text/calendar\n\nBEGIN:VCALENDAR\n--b--\n", "plain"},
		{"an attachment", mixed + "--b\n\none\n--b\nContent-Disposition: attachment\n\nno\n--b--\n", "one"},
		{"an inline message", mixed + "--b\n\none\n--b\nContent-Type: message/rfc822\n\nSubject: x\n" + htmlHeader + "two\n--b--\n", "one\ntwo"},
		{"a digest", "Content-Type: multipart/digest; boundary=b\n\n--b\n\nSubject: x\n\none\n--b--\n", "one"},

		{"base64 with extra padding", inBase64 + "b25lIHR3bw====\n", "one two"},
		{"base64 with a stray mark", inBase64 + "b25l!IHR3bw==\n", "one two"},
		{"base64 without padding", "Content-Transfer-Encoding: BASE64;\n\nb25lIHR3bw", "one two"},
		{"base64 padded on each line", inBase64 + b64("on") + "\n" + b64("e two") + "\n", "one two"},
		{"base64 with a remark", inBase64 + "b25lIHR3bw== remark\n", "one two"},
		{"base64 with a list's footer", inBase64 + b64("one") + "\n\n-- \nthe list, and its address\n", "one\n-- the list, and its address"},
		{"text marked as base64", inBase64 + "this was never encoded\n", "this was never encoded"},
		{"quoted-printable", inQP + "o= \nne =3d =ZZ 1=\n", "one = =ZZ 1"},
		{"a long quoted-printable line", inQP + strings.Repeat("=61", 5000) + "==", strings.Repeat("a", 5000) + "="},

		{"flowed", "Content-Type: text/plain; format=flowed\n\n> one \n> two\n\n three \nfour\n", "> one two\nthree four"},
		{"flowed with delsp", "Content-Type: text/plain; format=Flowed; delsp=yes\n\nun \nbroken  \nword\n-- \nme", "unbroken word -- me"},
		{"enriched", "Content-Type: text/enriched\n\n<color><param>red</param>one</color> <<two>", "one <two>"},

		{"GBK labelled GB2312", "Content-Type: text/plain; charset=gb2312\n\n\xd6\xec\xe9\x46\xbb\xf9", "朱镕基"},
		{"quoted-printable KOI8-R", "Content-Type: text/plain; charset=koi8-r\n" + inQP + "=F0=D2=C9=D7=C5=D4", "Привет"},
		{"a charset in meta", htmlHeader + "<meta charset=iso-8859-7>\xe1\xe2\xe3", "αβγ"},
		{"the header's charset over meta", "Content-Type: text/html; charset=iso-8859-5\n\n<meta charset=iso-8859-7>\xd0", "а"},
		{"a bad byte in UTF-8", "\nnaïve café \xff", "naïve café \ufffd"},
		{"zero-width characters", "\nVi\u200bag\u00adra \u200c\u00a0\u034f\u2007\ufeff\u2800 now", "Viagra now"},
	}
}

func TestTextIsReadWithEveryLineEnding(t *testing.T) {
	for _, c := range mimeCases() {
		t.Run(c.name, func(t *testing.T) {
			for _, newline := range []string{"\n", "\r\n", "\r"} {
				raw := strings.ReplaceAll(c.raw, "\n", newline)
				if got := Render([]byte(raw), Limits{}).Text; got != c.want {
					t.Errorf("with %q: got %q, want %q", newline, got, c.want)
				}
			}
		})
	}
}

func TestPartsThatAreNotShownAreListed(t *testing.T) {
	m := Render([]byte(mixed+"--b\n\none\n"+
		"--b\nContent-Type: Image/PNG; name=\"=?utf-8?q?caf=C3=A9?=.png\"\n"+inBase64+"AAAA\n"+
		"--b\nContent-Disposition: attachment; filename=old; filename*0*=koi8-r''%C4%C1; filename*1=.txt\n\nhello\n"+
		"--b\nContent-Type: message/delivery-status\n\nAction: failed\n--b--\n"), Limits{})
	want := []Part{{"image/png", "café.png", 4}, {"text/plain", "да.txt", 5}, {"message/delivery-status", "", 14}}
	if !reflect.DeepEqual(m.Parts, want) || m.HTML {
		t.Errorf("got %v and HTML %v, want %v", m.Parts, m.HTML, want)
	}
}

func TestAttachedReturnsTheOutermostMessages(t *testing.T) {
	nested := "Subject: one\nContent-Type: message/rfc822\n\nSubject: inner\n\nbody"
	raw := []byte(mixed + "--b\n\nplease look\n--b\nContent-Type: message/rfc822\n\n" + nested + "\n" +
		"--b\nContent-Type: application/octet-stream; name=Spam.EML\n" + inBase64 + b64("Subject: two\n\nbody") + "\n" +
		"--b\nContent-Type: message/global\n\n\n--b\nContent-Type: image/png\n\nx\n--b--\n")
	got := Attached(raw, Limits{})
	clear(raw)
	if want := [][]byte{[]byte(nested), []byte("Subject: two\n\nbody")}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
