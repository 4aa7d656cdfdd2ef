package token

import (
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/render"
)

const offer = `From: Prize Desk <desk@mail.prizes.example>
Subject: Free cruise
X-Mailer: Blaster
Content-Type: text/html; charset=utf-8

<!-- filler --><p>Sail away 2026 領取 <a href="https://go.ships.example/x">now</a><p style="display:none">weather
`

func list(raw string) (names []string, hashes []uint32) {
	m := render.Render([]byte(raw), render.Limits{})
	var tokens Tokens
	tokens.Reset(m, gram.Split(gram.Join(m)))
	for i := range tokens.Hashes {
		t := tokens.At(i)
		names, hashes = append(names, t.String()), append(hashes, t.Hash)
	}
	return names, hashes
}

func TestTokensCarryTheirField(t *testing.T) {
	names, _ := list(offer)
	for _, want := range []string{"subject*Free", "Sail", "領取", "from*Prize", "from*prizes.example", "x-mailer*Blaster", "url*ships.example", "comment*filler", "hidden*25%+"} {
		if !slices.Contains(names, want) {
			t.Errorf("no %s in %q", want, names)
		}
	}
	if slices.Contains(names, "weather") || slices.Contains(names, "2026") {
		t.Errorf("hidden text or a number is a token: %q", names)
	}
}

func TestTheBodysTokensAreToldFromTheRest(t *testing.T) {
	m := render.Render([]byte(offer), render.Limits{})
	var tokens Tokens
	tokens.Reset(m, gram.Split(gram.Join(m)))
	var words, header []uint32
	for i, hash := range tokens.Hashes {
		if tokens.At(i).Field == "" {
			words = append(words, hash)
		} else {
			header = append(header, hash)
		}
	}
	if len(words) != 4 || !slices.Equal(tokens.Words(), words) || !slices.Equal(tokens.AppendHeader(nil), header) {
		t.Errorf("got %v and %v\nwant %v and %v", tokens.Words(), tokens.AppendHeader(nil), words, header)
	}
}

func TestHowAMessageReachedUsLeavesNoToken(t *testing.T) {
	want, _ := list(offer)
	got, _ := list(`Received: from relay by mx.example.org for <trap@example.org>
Delivered-To: trap@example.org
To: Trap <trap@example.org>
Date: Mon, 21 Dec 2026 10:00:00 +0000
X-Spam-Status: Yes
X-Sought-Status: spam, score=9.0
` + offer)
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

// Stored samples hold these hashes, and ham has no text to make them from again.
func TestHashesAreFrozen(t *testing.T) {
	_, hashes := list(offer)
	sum := Sender("a@example.org") + ListHash("news.example.org") + Form{Script: latin, HTML: true}.Hash()
	for _, hash := range hashes {
		sum += hash
	}
	if want := uint32(0x20b61136); sum != want {
		t.Errorf("the hashes add up to %#x, want %#x", sum, want)
	}
}

func TestForms(t *testing.T) {
	const html = "Content-Type: text/html\n"
	for raw, want := range map[string]string{
		"DKIM-Signature: v=1\n\nHello":                                "plain text",
		"List-Unsubscribe: <a>\nList-Post: <b>\n\nHello":              "plain text",
		html + "List-Unsubscribe: <a>\nDKIM-Signature: v=1\n\nHello":  "signed bulk HTML",
		html + "\n<!--[if mso]><table><![endif]-->Hello":              "bulk HTML",
		"\n您的包裹正在等待领取 https://parcels.example":                        "plain text in Han script",
		"\nお荷物のお届けについてご確認ください":                                        "plain text in Hiragana script",
		"\nВаша посылка ждёт " + strings.Repeat("see the link. ", 30): "plain text",
	} {
		if got := FormOf(render.Render([]byte("Subject: \n"+raw), render.Limits{})).String(); got != want {
			t.Errorf("%q is %s, want %s", raw, got, want)
		}
	}
}
