package render

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"
)

// walk visits a message's multiparts and leaves, a few levels deep.
func walk(r *renderer, e entity, depth int, visit func(*entity)) {
	visit(&e)
	if e.isMultipart() && depth < 4 {
		parts, _ := r.split(&e)
		for _, part := range parts {
			walk(r, part, depth+1, visit)
		}
	}
}

func newRenderer() *renderer {
	r := new(renderer)
	r.start(&Message{}, Limits{})
	return r
}

// repairsOf returns the pieces of a message that go-message does not read.
func repairsOf(raw []byte) map[string]bool {
	r, repairs := newRenderer(), map[string]bool{}
	note := func(piece string, ok bool) {
		if !ok {
			repairs[piece] = true
		}
	}
	raw = r.prepare(raw)
	_, _, ok := strictHeader(skipEnvelope(raw))
	note("header", ok)
	walk(r, r.readMessage(raw), 0, func(e *entity) {
		if e.isMultipart() {
			_, ok := strictMultipart(e, r.limits.Parts)
			note("multipart", ok)
		} else if e.encoding != identity {
			_, ok := strictDecode(nil, e.body, e.encoding, len(e.body)+1)
			note("encoding", ok)
		}
	})
	_, _, ok = strictFrom(r.header.header().Get("From"))
	note("from", ok)
	return repairs
}

// checkPathsAgree checks that the repair reads each piece that go-message
// accepts just as go-message does.
func checkPathsAgree(t *testing.T, raw []byte) {
	t.Helper()
	r := newRenderer()
	if header, body, ok := strictHeader(raw); ok {
		var strict, repaired headerBuilder
		eachField(header, strict.add)
		if rest := splitHeader(raw, repaired.add); !bytes.Equal(rest, body) || !reflect.DeepEqual(strict.header(), repaired.header()) {
			t.Errorf("header of %q: go-message reads %q, the repair %q", raw, strict.header(), repaired.header())
		}
	}
	walk(r, r.readMessage(raw), 0, func(e *entity) {
		if parts, ok := strictMultipart(e, 100); ok && !reflect.DeepEqual(parts, splitMultipart(e, 100)) {
			t.Errorf("parts of %q: go-message reads %q, the repair %q", e.body, parts, splitMultipart(e, 100))
		}
		checkParametersAgree(t, e.contentType)
		checkParametersAgree(t, e.disposition)
		if e.encoding != identity {
			checkDecodersAgree(t, e.encoding, e.body)
		}
	})
	checkFromsAgree(t, r.header.header().Get("From"))
	checkTextsAgree(t, r.header.header().Get("Subject"))
}

func checkParametersAgree(t *testing.T, field string) {
	t.Helper()
	for _, name := range []string{"a", "boundary", "charset", "name", "filename"} {
		got, _ := parametersOf(field).get(name)
		if want, _ := repairParameter(field, name); got != want {
			t.Errorf("%s of %q: go-message reads %q, the repair %q", name, field, got, want)
		}
	}
}

func checkTextsAgree(t *testing.T, value string) {
	t.Helper()
	r := new(renderer)
	if got, want := r.decodeHeader(value), r.repairText(value); got != want {
		t.Errorf("%q: go-message reads %q, the repair %q", value, got, want)
	}
}

func TestGoMessageReadsWellFormedFields(t *testing.T) {
	if got := parametersOf(`Text/Plain; CHARSET="koi8-r"; format=flowed`).strict["charset"]; got != "koi8-r" {
		t.Errorf("the charset is %q", got)
	}
	if got, ok := strictText("=?UTF-8?B?Y2Fmww==?= =?utf-8?q?=A9_noir?="); !ok || got != "café noir" {
		t.Errorf("the Subject is %q, %v", got, ok)
	}
	if address, name, _ := strictFrom(`"Lee, Ann" <ann@example.org>`); address != "ann@example.org" || name != "Lee, Ann" {
		t.Errorf("the sender is %q, %q", address, name)
	}
}

func checkDecodersAgree(t *testing.T, encoding transferEncoding, src []byte) {
	t.Helper()
	if got, ok := strictDecode(nil, src, encoding, len(src)+1); ok && !bytes.Equal(got, encoding.appendDecoded(nil, src)) {
		t.Errorf("%s %q: go-message reads %q, the repair %q", encoding, src, got, encoding.appendDecoded(nil, src))
	}
}

func checkFromsAgree(t *testing.T, value string) {
	t.Helper()
	r := new(renderer)
	address, name, ok := strictFrom(value)
	if a, n := repairFrom(value); ok && (a != address || r.decodeHeader(n) != r.decodeHeader(name)) {
		t.Errorf("From %q: go-message reads %q and %q, the repair %q and %q", value, address, name, a, n)
	}
}

func FuzzRepair(f *testing.F) {
	for _, seed := range []string{
		"A: b\r\n c\r\nD : e\r\n\r\nf", "b25l\r\nIHR3bw==\n", "a=41 \r\nb= \n=\n", `"A, b" <c@d.example>`, "A. B <c@d>", "a@ b", "YQ\r\r==",
		"Vi=?utf-8?q??= =?utf-8?q?agra?=",
		"--b\r\nA: b\r\n\r\none\r\n--b \r\n\r\n--b--\r\n", "x\n--b\nContent-Type: multipart/x; boundary=c\n\n--c\n\n1\n--c--\n--b--",
	} {
		f.Add(seed)
	}
	f.Fuzz(checkPiece)
}

func checkPiece(t *testing.T, piece string) {
	t.Helper()
	checkPathsAgree(t, []byte(piece))
	checkPathsAgree(t, []byte(mixed+piece))
	checkDecodersAgree(t, base64Encoding, []byte(piece))
	checkDecodersAgree(t, quotedPrintable, []byte(piece))
	checkFromsAgree(t, piece)
	checkTextsAgree(t, piece)
	checkParametersAgree(t, "a/b;"+piece)
}

func TestThePathsAgreeOnRandomSyntax(t *testing.T) {
	c := composer{t: t, Rand: rand.New(rand.NewPCG(1, 0))}
	for _, syntax := range [][]string{
		{"A:", "b", " ", "\t", "\n", "\r\n", "\r", ":", "<", "//", "boundary=", "\f"},
		{"--b\n", "\n--b\n", "\n--b--", "--b", "--", "\n", "\r", " ", "A: b\n", "x"},
		{"=", "4", "1", "YQ", "\n", "\r", " ", "\t", "\xff"},
		{"a@b", " <a@b>", "a", " ", `"`, `"a"`, "<", ">", "@", ".", ",", "'", "[", "]", "é", "\u00a0", "\t"},
		{"a=", "a=b", "A", "=", ";", " ", `"`, `a="b"`, "\t", "*", "\\", "(", "é", "\u00a0", "\f"},
		{"=?utf-8?q?", "=?UTF-8?b?", "=?koi8-r?q?", "?=", "?=", "=C3", "=A9", "w6k=", "YQ", "=", "?", "_", " ", "é", "\xc3", "\u00a0"},
	} {
		for i := 0; i < 3000 && !t.Failed(); i++ {
			piece := ""
			for range 1 + c.IntN(9) {
				piece += c.oneOf(syntax...)
			}
			checkPiece(t, piece)
		}
	}
}
