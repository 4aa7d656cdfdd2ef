package learner

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// Each test here has a way round the filter, or an honest message and the spam that poses as it.

func saying(n int, body string) draft {
	d := spammy(n)
	d.body = body
	return d
}

var pitch = babble(foreignWords, 7, 36) + "."

func (s *site) trapCopies(mail func(n int) draft) {
	for n := range 4 {
		s.trap(n, mail(50+n), false)
	}
}

func TestRandomWordsDoNotHideAPitch(t *testing.T) {
	padded := func(n int) draft {
		return saying(n, pitch+"\n\n"+babble(hamWords, 5000+n, 200)+" "+babble(spamWords, 5000+n, 200))
	}
	s := newSite(t).train(10, plain)
	s.trapCopies(padded)
	if v := s.want(padded(99), verdict.Spam, verdict.ByPassages); v.Share > 0.1 {
		t.Errorf("the padding leaves it a share of %v", v.Share)
	}
	// Prose keeps repeating its small words, even in a language that no ham has.
	letter := hammy(99)
	letter.body = pitch + "\n\n" + strings.ReplaceAll(babble(hamWords, 6000, 300), " ", " da ")
	s.spares(letter)
}

func TestAShortPitchBesideAChangingPictureIsSpam(t *testing.T) {
	beside := func(mediaType string) func(int) draft {
		return func(n int) draft {
			return saying(n, babble(foreignWords, 7, 14)).attach(mediaType, "scan", "\x00\x01"+babble(spamWords, n, 40))
		}
	}
	for mediaType, want := range map[string]verdict.Label{"image/png": verdict.Spam, "application/zip": verdict.Suspect} {
		s := newSite(t).train(10, plain)
		s.trapCopies(beside(mediaType))
		if got := s.Matcher().Judge(beside(mediaType)(99).render()); (got.Label == verdict.Spam) != (want == verdict.Spam) {
			t.Errorf("beside %s it is %s. %s", mediaType, got.Label, got.Reason())
		}
	}
}

func TestAReplyThatQuotesSpamIsSparedUntilSpamDressesUpAsOne(t *testing.T) {
	reply := func(n int) draft { return saying(n, babble(hamWords, 7000+n, 12)+"\n\n> "+pitch) }
	s := newSite(t).train(10, plain)
	s.trapCopies(func(n int) draft { return saying(n, pitch) })
	s.want(reply(90), verdict.Suspect, verdict.ByPassages)
	s.want(saying(90, pitch+"\n\n> "+babble(hamWords, 7, 12)), verdict.Spam, verdict.ByPassages)
	s.trap(9, reply(91), false)
	s.want(reply(92), verdict.Spam, verdict.ByPassages)
}

func TestADigestOfSubjectsIsSparedUntilSpamDressesUpAsOne(t *testing.T) {
	s := newSite(t).train(10, plain)
	var lines string
	for campaign := range 3 {
		subject := babble(foreignWords, 20+campaign, 10)
		for n := range 3 {
			d := saying(50+10*campaign+n, babble(spamWords, 8000+10*campaign+n, 8))
			d.subject = subject
			s.trap(n, d, false)
		}
		lines += fmt.Sprintf("%d. %s\n\n", campaign, subject)
	}
	s.mined()
	s.want(saying(90, lines), verdict.Suspect, verdict.ByPassages)
	s.clock = s.clock.Add(day)
	s.trap(9, saying(91, lines), false)
	s.want(saying(92, lines), verdict.Spam, verdict.ByPassages)
}

func TestAListEarnsLeniencyOnlyIfItSeemsReal(t *testing.T) {
	footer := "\n\n-- \n" + babble(foreignWords, 30, 40)
	through := func(group string, d draft) draft {
		d.body += footer
		return d.with("Return-Path: <bounce@groups.example>").with("List-Id: <" + group + ".groups.example>").with("List-Post: <mailto:" + group + "@groups.example>")
	}
	s := newSite(t).train(10, plain)
	s.trapCopies(func(n int) draft { return through(word(n), saying(n, pitch)) })
	s.mined()
	s.spares(through("gardening", saying(90, "Thanks, that worked.")))
	s.want(through("gardening", saying(90, pitch)), verdict.Spam, verdict.ByPassages)

	partly := saying(91, babble(spamWords, 91, 40)+". "+babble(foreignWords, 7, 16))
	s.want(partly, verdict.Spam, verdict.ByPassages)
	s.want(partly.with("List-Id: <news.invented.example>").with("List-Post: <mailto:news@invented.example>"), verdict.Spam, verdict.ByPassages)
	for _, envelope := range []string{"<a@bulk91.example>", "<>"} {
		s.want(partly.with("Return-Path: "+envelope).with("List-Id: <news.groups.example>"), verdict.Spam, verdict.ByPassages)
	}
}

func TestAFirmThatPhishersImitateIsSparedUntilItSendsSpam(t *testing.T) {
	notice := func(n int) draft { return saying(n, pitch+" https://www.bank.example/help") }
	s := newSite(t).train(10, plain)
	s.trapCopies(notice)
	genuine := notice(90).by("notices@bank.example")
	s.want(genuine, verdict.Spam, verdict.ByPassages)
	s.want(genuine.signed(), verdict.Suspect, verdict.ByPassages)
	s.trap(9, notice(91).by("other@bank.example"), true)
	s.want(genuine.signed(), verdict.Spam, verdict.ByPassages)
}
