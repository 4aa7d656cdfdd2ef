package guard

import (
	"testing"

	"github.com/sought-milter/sought-milter/render"
)

func message(raw string) *render.Message { return render.Render([]byte(raw), render.Limits{}) }

func TestAutomatic(t *testing.T) {
	const from = "From: ann@example.org\n"
	withPart := func(mediaType string) string {
		return "Content-Type: multipart/mixed; boundary=b\n\n--b\n\nSee below.\n--b\nContent-Type: " + mediaType + "\n\nSubject: hi\n\nhi\n--b--\n"
	}
	for _, tt := range []struct{ name, raw, want string }{
		{"delivery report", from + "Content-Type: Multipart/Report; report-type=delivery-status; boundary=b\n\n--b\n\nSorry.\n--b--", Bounce},
		{"status part in mixed mail", from + withPart("message/delivery-status"), Bounce},
		{"daemon with no domain", "From: Mail System <MAILER-DAEMON>\nSubject: hi\n\nSorry.", Bounce},
		{"failed recipients", from + "X-Failed-Recipients: a@example.net\n\nSorry.", Bounce},
		{"postmaster with a subject", "From: postmaster@example.org\nSubject: Unzustellbar: hi\n\nLeider.", Bounce},
		{"subject and reply code", from + "Subject: failure notice\n\nThe host said: 550 5.1.1 go away", Bounce},
		{"wording and quoted header", from + "\nThis could not be delivered.\n\nReceived: from a by b\n", Bounce},
		{"bounce that is also auto-submitted", "From: mailer-daemon@example.org\nAuto-Submitted: auto-replied\n\nSorry.", Bounce},

		{"feedback report", from + withPart("message/feedback-report"), FeedbackReport},
		{"bare complaint", from + "Subject: Abuse report\n" + withPart("message/rfc822"), FeedbackReport},
		{"DMARC report", from + "Subject: Report Domain: example.org Submitter: example.net\n\n", FeedbackReport},

		{"read receipt", from + withPart("message/disposition-notification"), AutoReply},
		{"auto-submitted", from + "Auto-Submitted: Auto-Replied (vacation)\n\nAway.", AutoReply},
		{"responder's field", from + "X-Autoreply: yes\n\nAway.", AutoReply},
		{"responder's precedence", from + "Precedence: auto_reply\n\nAway.", AutoReply},
		{"responder's subject", from + "Subject: =?utf-8?q?R=C3=A9ponse_automatique?= : hi\n\nAbsent.", AutoReply},

		{"not auto-submitted", from + "Auto-Submitted: (really) No; x=y\n\nBuy now.", ""},
		{"bulk mail", from + "Precedence: bulk\nX-Auto-Response-Suppress: All\n\nBuy now.", ""},
		{"advertisement for a responder", from + "Subject: The best auto-reply tool\n\nBuy now.", ""},
		{"parcel lure", from + "Subject: Delivery failed\n\nPay 550 to get your parcel.", ""},
		{"postmaster lure", "From: postmaster@example.org\nSubject: Password expiry\n\nLog in now.", ""},
		{"talk about a reply code", from + "Subject: help\n\nWhat does 550 5.7.1 mean?", ""},
		{"empty", "", ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			if got := Automatic(message(tt.raw)); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestWithAnEmptyEnvelopeSenderOneSignOfAnAnswerIsEnough(t *testing.T) {
	const from = "From: ann@example.org\nMessage-ID: <1@example.org>\n"
	for raw, want := range map[string]bool{
		from + "Auto-Submitted: auto-replied\n\nAway.":            true,
		"From: postmaster@example.org\n\nSorry.":                  true,
		from + "Subject: Delivery failed\n\nSorry.":               true,
		from + "\nTheir mailbox full, this was not delivered.":    true,
		from + "\n550 5.1.1 go away":                              true,
		from + "\nSorry.\n\nReceived: from a by b":                true,
		from + "\nThank you for your email. I am back on Monday.": true,
		from + "In-Reply-To: <7@spammer.example>\n\nOlen poissa.": true,

		from + "Subject: You have won\n\nClaim the prize.":        false,
		from + "\nYour mailbox password expires today.":           false,
		from + "In-Reply-To: <1@example.org>\n\nClaim the prize.": false,
	} {
		if got := MayBeAnswer(message(raw)); got != want {
			t.Errorf("%q: got %v", raw, got)
		}
	}
}
