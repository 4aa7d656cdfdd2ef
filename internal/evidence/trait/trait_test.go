package trait

import (
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/render"
)

const sent = `From: "Offers" <info@mail.shop.example>
To: user@example.org
X-Campaign: 7
Subject: =?UTF-8?B?SGVsbG8=?=
DKIM-Signature: v=1; a=rsa-sha256; c=relaxed; d=shop.example; s=k7;
 h=From : To; b=abc
Content-Type: multipart/alternative; boundary="b1_0123456789"

--b1_0123456789
Content-Type: text/html; charset=UTF-8

<HTML><center><a href="https://go.shop.example/t/123?u=9">Hello</a></center></HTML>
--b1_0123456789--
`

func of(raw string) Values { return Of(render.Render([]byte(raw), render.Limits{})) }

func TestTraitsAreInWordsThatTheSourceShows(t *testing.T) {
	values := of("Message-ID: <a1b2c3d4e5.77@relay.example>\n" + sent)
	var words []string
	for i := range values {
		words = append(words, values.Describe(i))
	}
	for _, want := range []string{
		"Message-ID of lengths: x{10}.x", "Message-ID host: relay.example", "DKIM tags: v a=rsa-sha256 c=relaxed d s h b", "DKIM h=: From:To",
		"further fields: X-Campaign DKIM-Signature", `From written as: "name" <address>`, `boundary shaped: "x_x{10}"`, "HTML opens: HTML center a /a /center /HTML",
		"first link to: another under the From's domain", "first link shaped: /x/x?x=x", "Subject encoded as: =?UTF-8?B?", "mailer: none",
	} {
		if !slices.Contains(words, want) {
			t.Errorf("%q is not among\n%s", want, strings.Join(words, "\n"))
		}
	}
	if own := of(sent); !values.UsesService() || own.UsesService() {
		t.Error("only the foreign Message-ID shows a service")
	}
}

func TestDeliveryChangesNoTrait(t *testing.T) {
	live := render.Render([]byte(strings.ReplaceAll(sent, "\n", "\r\n")), render.Limits{})
	live.SetEnvelopeSender("Bounce-1@shop.example")
	header, body, _ := strings.Cut(sent, "\n\n")
	stored := "Return-Path: <SRS0=ab=cd=shop.example=bounce-1@example.org>\nDelivered-To: user@example.org\nReceived: by mx.example.org\n" +
		"Date: Thu, 24 Dec 2026 12:00:00 +0000 (UTC)\nMessage-Id: <202612241200.BOC0abc123@mx.example.org>\n" +
		header + "\nX-Sought-Status: clean\nX-Scanned-By: another filter\n\n" + body
	if got, want := of(stored), Of(live); got != want {
		t.Errorf("in the mailbox: %q\nlive: %q", got, want)
	}
}

func FuzzOf(f *testing.F) {
	f.Add(sent)
	f.Add("From: <\nTo: \"@<\nReturn-Path: <srs0====@>\nSubject: =??\nContent-Type: text/html\n\n<a href=http>")
	f.Fuzz(func(t *testing.T, raw string) {
		for _, value := range of(raw) {
			if len(value) > maxValue {
				t.Errorf("a value has %d bytes", len(value))
			}
		}
	})
}
