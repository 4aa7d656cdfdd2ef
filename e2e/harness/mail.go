//go:build e2e

package harness

import (
	"fmt"
	"math/rand/v2"
	"net/mail"
	"strings"
	"testing"
)

// The addresses that the mail servers here know.
const (
	Domain = "example.org"
	Alice  = "alice@" + Domain
	Bob    = "bob@" + Domain
	Trap   = "trap@" + Domain
	// Sender is the envelope sender of all mail.
	Sender = "sender@example.net"
)

// EnoughHam is the default of verdict.min_ham.
const EnoughHam = 200

const (
	hamWords = `agenda allotment archive bicycle budget calendar chapter choir committee concert diagram draft
		evening ferry garden harbour invoice journey kitchen ladder lecture library meeting minutes museum
		notebook orchard painting parcel piano picnic proposal recipe rehearsal report schedule seminar
		station summary supper timetable train umbrella village weekend workshop the and with before after`
	spamWords = `amazing bargain bonus cash casino cheap claim confidential crypto deal diamond discount double
		earn exclusive fortune free gold guaranteed hurry income instant jackpot limited lottery lucky luxury
		million miracle offer pills prize profit refund replica reward rich risk secret selected special
		unbeatable unlock urgent voucher watches wealth winner your now today only`
)

// Ham returns the i-th of an endless series of made-up wanted messages. Like
// all messages here, it has LF line ends.
func Ham(i int) string {
	rng := rand.New(rand.NewPCG(1, uint64(i)))
	from := fmt.Sprintf("friend%d@example.com", i%40)
	return compose(from, fmt.Sprintf("ham.%d", i), prose(rng, hamWords, 4), prose(rng, hamWords, 60))
}

// Campaign is a made-up run of spam. Each number gives a text of its own.
type Campaign uint64

// Pitch returns the text that all the campaign's messages share.
func (c Campaign) Pitch() string { return prose(rand.New(rand.NewPCG(2, uint64(c))), spamWords, 60) }

// Message returns the campaign's i-th message: the pitch, with a sender,
// subject and last line of its own.
func (c Campaign) Message(i int) string {
	rng := rand.New(rand.NewPCG(3+uint64(c), uint64(i)))
	from := fmt.Sprintf("sales%d@shop%d.example", i, i)
	return compose(from, fmt.Sprintf("spam.%d.%d", c, i), prose(rng, spamWords, 4), c.Pitch()+"\n\n"+prose(rng, spamWords, 5))
}

// Source returns a client address in the i-th of 512 networks, from the range
// set aside for tests (RFC 2544).
func Source(i int) string { return fmt.Sprintf("198.%d.%d.25", 18+i/256%2, i%256) }

func prose(rng *rand.Rand, vocabulary string, count int) string {
	words := strings.Fields(vocabulary)
	var text strings.Builder
	for i := range count {
		if i%8 == 7 {
			text.WriteByte('\n')
		} else if i > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(words[rng.IntN(len(words))])
	}
	return text.String()
}

func compose(from, id, subject, body string) string {
	return fmt.Sprintf("From: %s\nTo: reader@%s\nSubject: %s\nDate: Thu, 01 Jan 2026 00:00:00 +0000\n"+
		"Message-ID: <%s@example.net>\n\n%s\n",
		from, Domain, subject, id, body)
}

// Delivered is a message as a mail server left it.
type Delivered struct {
	mail.Header
	Raw string
}

func parseDelivered(tb testing.TB, raw string) Delivered {
	tb.Helper()
	m, err := mail.ReadMessage(strings.NewReader(raw))
	Must(tb, err)
	return Delivered{m.Header, raw}
}

// Verdict returns the first word of X-Sought-Status, or "" without one.
func (d Delivered) Verdict() string { return Verdict(d.Get("X-Sought-Status")) }

// Verdict returns the first word of the value of an X-Sought-Status header.
func Verdict(status string) string {
	verdict, _, _ := strings.Cut(status, ",")
	return verdict
}
