package learner

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

func invoice(n int, content string) draft {
	d := draft{from: spammy(100 + n).from, subject: "Invoice", body: "Please see the attached invoice for October."}
	return d.attach("application/pdf", fmt.Sprintf("invoice-%d.pdf", n), "%PDF-1.4 "+strings.Repeat(content, 300))
}

func picture(n int, html string) draft {
	return draft{from: spammy(100 + n).from, subject: "Hi", body: html}.with("Content-Type: text/html")
}

func TestAPitchWithNoTextIsCaughtByItsFileOrLink(t *testing.T) {
	for quote, mail := range map[string]func(n int, which string) draft{
		"invoice-9.pdf": invoice,
		"hamper.example/c/one": func(n int, which string) draft {
			return picture(n, `<a href="https://hamper.example/c/`+which+`"><img src="https://hamper.example/`+which+strconv.Itoa(n)+`.png"></a>`)
		},
		"hamper.example/one.jpg": func(n int, which string) draft {
			return picture(n, `<a href="https://hamper.example/c/`+strconv.Itoa(n)+`"><img src="https://hamper.example/`+which+`.jpg"></a>`)
		},
		"hamper.example/d/one": func(n int, which string) draft {
			link := `https://gateway.example/v3/__https:/hamper.example/d/` + which + `__;!!` + strconv.Itoa(n)
			return picture(n, `<a href="`+link+`"><img src="https://hamper.example/`+strconv.Itoa(n)+`.png"></a>`)
		},
		"hamper.example/one.png": func(n int, which string) draft { return picture(n, `<img src="https://hamper.example/`+which+`.png">`) },
	} {
		t.Run(quote, func(t *testing.T) {
			s := newSite(t).train(10, plain)
			for n := range 4 {
				s.trap(0, mail(n, "one"), false)
			}
			s.spares(mail(9, "one")) // one network is one witness
			for n := range 3 {
				s.trap(n+1, mail(4+n, "one"), false)
			}
			for range 2 {
				if v := s.want(mail(9, "one"), verdict.Spam, verdict.ByPayload); !strings.Contains(v.Matches[0].Text, quote) {
					t.Errorf("it names %q", v.Matches[0].Text)
				}
				s.want(mail(9, "two"), verdict.Clean, "")
				s.mined()
			}
			s.learnHam(mail(10, "one"))
			s.spares(mail(9, "one"))
		})
	}
}

func TestALogoThatSpamHasCondemnsNoShortNote(t *testing.T) {
	const logo = `<a href="https://scanner.example/about"><img src="https://scanner.example/logo.png"></a>`
	s := newSite(t).train(10, plain)
	for n := range 5 {
		s.trap(n, picture(n, spammy(50+n).body+logo), false)
	}
	s.want(picture(9, "Lunch on Thursday?"+logo), verdict.Clean, "")

	// Nor does one that short spam has, unless the words are that spam's too.
	for n := range 5 {
		s.trap(n, picture(n, "Call me"+logo), false)
	}
	note := picture(9, "Lunch on Thursday?"+logo)
	note.subject = "Plans"
	s.want(note, verdict.Clean, "")
	note.body = "Call me" + logo
	s.want(note, verdict.Spam, verdict.ByPayload)
}

func TestCopiesWithOtherFilesAreNotTooManyCopies(t *testing.T) {
	s := newSite(t)
	for n := range 2 * maxCopies {
		if o := s.trap(n, invoice(n, word(n)), false); o.Refused != "" {
			t.Fatalf("file %d was refused: %s", n, o.Refused)
		}
	}
}

func TestAPitchInAnAttachmentIsMinedMatchedAndVetoed(t *testing.T) {
	const pitch = "Your prize hamper of smoked quail leaves our depot once the small release fee has been paid"
	for mediaType, format := range map[string]string{
		"text/calendar":            "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:%d\r\nDESCRIPTION:%s\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n",
		"text/html":                "<html><body id=%d><p>%s</p></body></html>",
		"application/octet-stream": "<!DOCTYPE html><html><body id=%d><p>%s</p></body></html>",
		"image/svg+xml":            `<svg xmlns="http://www.w3.org/2000/svg" id="%d"><text>%s</text></svg>`,
		"text/plain":               "%d\n%s\n",
		"message/rfc822":           "Message-ID: <%d@example>\nFrom: a@example\n\n%s\n",
	} {
		t.Run(mediaType, func(t *testing.T) {
			s := newSite(t).train(10, plain)
			mail := func(n int) draft {
				return draft{from: spammy(100 + n).from, subject: word(n)}.attach(mediaType, "open", fmt.Sprintf(format, n, pitch))
			}
			for n := range 4 {
				s.trap(n, mail(n), false)
			}
			if v := s.want(mail(9), verdict.Spam, verdict.ByPassages); !strings.Contains(v.Matches[0].Text, pitch) {
				t.Errorf("it quotes %q", v.Matches[0].Text)
			}
			if rules := s.mined(); !strings.Contains(strings.Join(rules, "\n"), pitch) {
				t.Errorf("the rules are %q", rules)
			}
			s.learnHam(mail(10))
			s.want(mail(9), verdict.Clean, "")
		})
	}
}

func TestTheSmallPrintInTheBodyOfAnInvitationIsNoEvidence(t *testing.T) {
	const smallPrint = "Sie erhalten diese Einladung weil Sie Teilnehmer des Termins sind und jeder Empfänger kann dem Organisator antworten oder die Gästeliste ändern"
	invitation := func(n int, event string) draft {
		return draft{from: spammy(100 + n).from, body: event + "\n\n" + smallPrint}.
			attach("text/calendar", "invite.ics", "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nDESCRIPTION:"+event+"\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n")
	}
	s := newSite(t).train(10, plain)
	for n := range 4 {
		s.trap(n, invitation(n, babble(spamWords, 77, 25)), false)
	}
	s.mined()
	s.want(invitation(9, babble(spamWords, 77, 25)), verdict.Spam, verdict.ByPassages)
	s.want(invitation(9, "Budget"), verdict.Clean, "")
}

func TestANewFileUnderStockWordsIsNotSpam(t *testing.T) {
	s := newSite(t).train(10, plain)
	bill := func(n int, content string) draft {
		d := draft{from: spammy(100 + n).from, body: "Please find attached the invoice for your recent order, and do let us know should anything about it seem unclear"}
		return d.attach("application/pdf", "bill.pdf", "%PDF-1.4 "+strings.Repeat(content, 300))
	}
	for n := range 4 {
		s.trap(n, bill(n, "one"), false)
	}
	s.mined()
	s.want(bill(9, "one"), verdict.Spam, verdict.ByPassages)
	s.spares(bill(9, "two"))
}

func TestACommonNameAndSubjectTakeSeveralSources(t *testing.T) {
	s := newSite(t).train(10, plain)
	hola := func(n int) draft {
		return draft{from: spammy(n).from, name: "Maria", subject: "Hola", body: babble(spamWords, n, 60)}
	}
	for n := range 3 {
		s.spares(hola(99))
		s.learnSpam(hola(50 + n))
	}
	s.want(hola(99), verdict.Spam, verdict.ByMarks)
}

func TestMarksAddUp(t *testing.T) {
	s := newSite(t).train(10, plain)
	marked := func(n int, name, subject, link string) draft {
		d := spammy(n)
		d.name, d.subject, d.body = name, subject, babble(spamWords, n, 60)+" https://"+link+"/"+word(n)
		return d
	}
	s.learnSpam(marked(50, "Prize Depot", "Parcel 17 is waiting", "www.depot.example").with("Reply-To: <clerk@depot.example>"))

	s.spares(marked(60, "Ann", "Parcel 42 is WAITING", "other.example"))
	two := marked(61, "Prize Depot", "Parcel 42 is WAITING", "other.example")
	v := s.want(two, verdict.Spam, verdict.ByMarks)
	s.spares(two.signed())
	s.want(marked(62, "Prize Depot", "Parcel 42 is WAITING", "go.depot.example").signed(), verdict.Spam, verdict.ByMarks)
	s.want(marked(63, "Ann", "Hello", "other.example").with("Reply-To: clerk@depot.example"), verdict.Spam, verdict.ByAddress)

	like := hammy(64)
	like.name, like.subject = two.name, two.subject
	s.want(like, verdict.Clean, "") // the model has to agree

	hash, _ := mark.ParseID(v.Matches[0].ID)
	must(t, s.BanMark(v.Matches[0].ID, v.Matches[0].Text, hash))
	s.spares(two)
}

func TestAForgedAddressDoesNotCondemnItsOwner(t *testing.T) {
	s := newSite(t).train(10, plain)
	s.trap(0, spammy(50).by("ann@gmail.com"), false)
	next := draft{from: "ann@gmail.com", body: babble(spamWords, 51, 60)}
	s.want(next, verdict.Spam, verdict.ByAddress)
	s.spares(next.signed())
}

func TestDisguise(t *testing.T) {
	s := newSite(t).train(10, plain)
	for _, c := range []struct {
		from, name, subject string
		signed, spam        bool
	}{
		{name: "𝗣𝗿𝗶𝘇𝗲 Depot", signed: true, spam: true},
		{subject: "𝗟𝗮𝘀𝘁 chance", spam: true},
		{subject: "𝗟𝗮𝘀𝘁 chance", signed: true},
		{name: "P\u0430yPal", signed: true, spam: true},
		{from: "a@o'brien.example", spam: true},
		{subject: "Настройка \u0421isco"},
		{subject: "𝑥 = 5μm, 10kΩ"},
		{from: "root@backup"},
	} {
		d := draft{from: "a@new.example", name: c.name, subject: c.subject, body: babble(spamWords, 99, 60)}
		if c.from != "" {
			d.from = c.from
		}
		if c.signed {
			d = d.signed()
		}
		if v := s.Matcher().Judge(d.render()); c.spam != (v.Label == verdict.Spam && v.Cause == verdict.ByDisguise) {
			t.Errorf("%+v is %s by %s", c, v.Label, v.Cause)
		}
	}
	friend := hammy(50)
	friend.name = "𝓐𝓷𝓷𝓪"
	s.want(friend, verdict.Clean, "")
}

func TestASignedThrowawayDomainIsCaughtByItsEnding(t *testing.T) {
	s := newSite(t).train(30, draft.signed)
	next := blatant(99).by("a@fresh.shop").signed()
	for n := range 3 {
		s.trap(n, spammy(50+n).by(fmt.Sprintf("a@forged%d.shop", n)), false)
		s.trap(n, spammy(60+n).by(fmt.Sprintf("a@abroad%d.fr", n)), true)
	}
	for n := range 3 {
		s.spares(next)
		s.trap(n, spammy(70+n).by(fmt.Sprintf("a@cheap%d.shop", n)), true)
	}
	s.want(next, verdict.Spam, verdict.BySign)
	s.spares(blatant(99).by("a@fresh.fr").signed())
	s.want(hammy(99).by("a@honest.shop").signed(), verdict.Clean, "")
}
