package original

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/render"
)

const (
	pitch = "Claim your lantern at http://shop.lantern.example/now today."
	spam  = "From: Lanterns <sales@lantern.example>\nSubject: =?utf-8?q?Caf=C3=A9?= lights\nMessage-ID: <1@lantern.example>\n\n" + pitch + "\n"

	report = `The spam filter on this host has stopped a message. Ask help@host.example about it.

Preview: Claim your lantern at http://shop.lantern.example/now

 2.5 SOME_BLOCKLIST  Listed; see
                     https://blocklist.example/why
`
	wrapped = `Received: from localhost by mx.host.example; Mon, 5 Jan 2026 09:00:00 +0000
Delivered-To: ann@example.com
From: Lanterns <sales@lantern.example>
Subject: -=BAD=- =?utf-8?q?Caf=C3=A9?= lights
Message-ID: <1@lantern.example>
X-Spam-Flag: YES
Content-Type: multipart/mixed; boundary="b"

--b
Content-Type: text/plain

` + report + `
--b
Content-Type: message/rfc822; x-spam-type=original

` + spam + "\n--b--\n"
)

func changed(old, with string) string { return strings.Replace(wrapped, old, with, 1) }

func TestAReportIsTakenOff(t *testing.T) {
	for name, raw := range map[string]string{
		"plain":           wrapped,
		"CRLF":            strings.ReplaceAll(wrapped, "\n", "\r\n"),
		"mixed line ends": changed("\n--b\n", "\n--b\r\n"),
		"as text":         changed("message/rfc822", "text/plain"),
		"only tagged":     strings.NewReplacer("-=BAD=-", "[SPAM]", "X-Spam-Flag: YES\n", "").Replace(wrapped),
		"a link of the plain alternative": strings.NewReplacer("Preview:", "Preview: www.plain.example", "\n\n"+pitch,
			"\nContent-Type: multipart/alternative; boundary=a\n\n--a\n\nwww.plain.example\n--a\nContent-Type: text/html\n\n"+pitch+"\n--a--").Replace(wrapped),
		"unmarked":    changed("; x-spam-type=original", ""),
		"encoded":     changed("\n"+spam, "Content-Transfer-Encoding: base64\n\n"+base64.StdEncoding.EncodeToString([]byte(spam))),
		"an envelope": changed(spam, "From a@b.example Mon Jan  5 09:00:00 2026\n"+spam),
		"cut":         strings.TrimSuffix(wrapped, "\n--b--\n"),
		"twice":       changed(spam, strings.NewReplacer("--b", "--c", `"b"`, `"c"`).Replace(wrapped)),
	} {
		m := Render([]byte(raw), render.Limits{})
		if m.Subject != "Café lights" || m.Text != pitch || m.Header.Get("Delivered-To") != "ann@example.com" {
			t.Errorf("%s: got %q, %q, %q", name, m.Subject, m.Text, m.Header)
		}
	}
}

func TestWhatOnlyLooksLikeAReportStaysOn(t *testing.T) {
	for name, raw := range map[string]string{
		"not flagged":          changed("X-Spam-Flag: YES", "X-Spam-Flag: NO"),
		"another's mail":       changed("sales@lantern.example", "thief@bulk.example"),
		"another Subject":      changed("lights", "pills"),
		"a pitch as the tag":   changed("-=BAD=-", "Cheap pills for everyone who answers within the hour:"),
		"another message":      changed("<1@", "<2@"),
		"a pitch for a report": changed(report, "Cheap pills for everyone.\n\nThis is no spam.\n"),
		"a link in it":         changed("Preview:", "Get pills at www.pills.example. Preview:"),
		"an address in it":     changed("Preview:", "Write to doctor@pills.example. Preview:"),
		"a link at its end":    changed(report, report+"\nhttps://pills.example/\n"),
		"a long letter in it":  changed("Preview:", strings.Repeat("I am a prince. ", 250)),
		"in HTML":              changed("text/plain", "text/html"),
		"a third part":         changed("--b--", "--b\n\nCheap pills.\n--b--"),
		"nothing enclosed":     changed(spam, ""),
	} {
		m := render.Render([]byte(raw), render.Limits{})
		if got := Of(m, []byte(raw), render.Limits{}); got != m {
			t.Errorf("%s: taken for %q", name, got.Text)
		}
	}
}

func TestAnEnclosedMessageCannotOverruleTheVerifier(t *testing.T) {
	const claim, result = "mx.host.example; dkim=pass", "mx.host.example; dkim=none"
	raw := changed(spam, "Authentication-Results: "+strings.Replace(claim, " ", "\n ", 1)+"\n"+spam)
	for raw, want := range map[string]string{raw: claim, "Authentication-Results: " + result + "\n" + raw: result} {
		m := Render([]byte(raw), render.Limits{})
		if got := m.Header.Values("Authentication-Results"); m.Text != pitch || !slices.Equal(got, []string{want}) {
			t.Errorf("got %q, %q, want %q", m.Text, got, want)
		}
	}
}

func TestTagsAreTakenFromTheSubject(t *testing.T) {
	for header, want := range map[string]string{
		"***SPAM*** Hello": "Hello", "*****SPAM***** ***FREE***": "***FREE***", "[SPAM][list] Hello": "[list] Hello",
		"{Spam?} [Possible Spam] Hello": "Hello", "***SPAM(7.1)*** 50% off": "50% off", "[SPAM score=5.2/5.0]: Hello": "Hello",
		"SPAM-LOW: Hello": "Hello", "+++ JUNK +++ Hello": "Hello", "=?utf-8?q?[SPAM]_Caf=C3=A9?=": "Café", "[SPAM]": "",
		"-=BAD=- Hello\nX-Spam-Prev-Subject: Hello":   "Hello",
		"-=BAD=-\nX-Spam-Prev-Subject: (nonexistent)": "",
		"Cheap pills\nX-Spam-Prev-Subject: Minutes":   "Cheap pills",

		"[Spambayes] Hello": "[Spambayes] Hello", "Spam: a history": "Spam: a history", "Re: [SPAM] Hello": "Re: [SPAM] Hello",
		"[spam and pills] Hello": "[spam and pills] Hello", "SPAMMERS: beware": "SPAMMERS: beware",
	} {
		raw := []byte("Subject: " + header + "\n\nText.\n")
		m := render.Render(raw, render.Limits{})
		subject := m.Subject
		if got := Of(m, raw, render.Limits{}).Subject; got != want || m.Subject != subject {
			t.Errorf("%q: got %q and left %q, want %q", header, got, m.Subject, want)
		}
	}
}

func FuzzRender(f *testing.F) {
	f.Add([]byte(wrapped))
	f.Fuzz(func(t *testing.T, raw []byte) {
		m := render.Render(raw, render.Limits{})
		if got := Of(m, raw, render.Limits{}); got.From != m.From || !strings.HasSuffix(m.Subject, got.Subject) {
			t.Errorf("%q from %q became %q from %q", m.Subject, m.From, got.Subject, got.From)
		}
	})
}
