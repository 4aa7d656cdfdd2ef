package learner

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/render"
)

// A draft is a message in the making.
type draft struct{ from, name, subject, fields, body string }

func (d draft) render() *render.Message {
	return render.Render(fmt.Appendf(nil, "%sFrom: %s <%s>\nSubject: %s\n\n%s\n", d.fields, d.name, d.from, d.subject, d.body), render.Limits{})
}

func (d draft) with(field string) draft {
	d.fields += field + "\n"
	return d
}

func (d draft) by(from string) draft {
	d.from = from
	return d
}

// signed gives the draft a verifier's word on its sender.
func (d draft) signed() draft {
	_, domain, _ := strings.Cut(d.from, "@")
	return d.with("Authentication-Results: mx.example.org; dkim=pass header.d=" + domain)
}

func (d draft) onList() draft {
	return d.with("List-Id: <talk.lists.example>\nList-Post: <mailto:talk@lists.example>")
}

func (d draft) attach(mediaType, name, content string) draft {
	d = d.with("Content-Type: multipart/mixed; boundary=b")
	d.body = fmt.Sprintf("--b\n\n%s\n--b\nContent-Type: %s\nContent-Disposition: attachment; filename=%s\nContent-Transfer-Encoding: base64\n\n%s\n--b--",
		d.body, mediaType, name, base64.StdEncoding.EncodeToString([]byte(content)))
	return d
}

// The vocabularies of made-up mail start at these words, and have 100 each.
const hamWords, spamWords, foreignWords = 0, 200, 400

// babble returns words of a vocabulary in an order that no other text has.
func babble(vocabulary, seed, length int) string {
	rng := rand.New(rand.NewPCG(uint64(vocabulary), uint64(seed)))
	words := make([]string, length)
	for i := range words {
		words[i] = word(vocabulary + rng.IntN(100))
	}
	return strings.Join(words, " ")
}

// hammy and spammy return the nth letter of their kind, each from a sender of its own.
func hammy(n int) draft {
	return draft{from: fmt.Sprintf("a@friend%d.example", n), subject: babble(hamWords, -n-1, 3), body: babble(hamWords, n, 60)}
}

// Spam has ham's words too, or it would be in a language of its own.
func spammy(n int) draft {
	return draft{from: fmt.Sprintf("a@bulk%d.example", n), subject: babble(spamWords, -n-1, 3), body: babble(spamWords, n, 30) + " " + babble(hamWords, 1000+n, 45)}
}

func (s *site) learnSpam(drafts ...draft) {
	for _, d := range drafts {
		s.learn(s.sampler.Spam(d.render(), "import", nil))
	}
}

func (s *site) learnHam(drafts ...draft) {
	for _, d := range drafts {
		s.learn(s.sampler.Ham(d.render(), "import"))
	}
}

// train learns 40 spam and that many ham, each as shape leaves it, and mines.
func (s *site) train(ham int, shape func(draft) draft) *site {
	for n := range ham {
		s.learnHam(shape(hammy(n)))
	}
	for n := range 40 {
		s.learnSpam(shape(spammy(n)))
	}
	s.mined()
	return s
}

func plain(d draft) draft { return d }

// trap sends the draft to a trap from the nth network.
func (s *site) trap(n int, d draft, vouched bool) Outcome {
	s.t.Helper()
	o, err := s.Trap(s.sampler.Spam(d.render(), label.FromTrap, nil), Hit{Source: fmt.Sprint("network ", n), Vouched: vouched})
	must(s.t, err)
	return o
}

// want judges the draft. A tagged one must have that cause, and show it.
func (s *site) want(d draft, label verdict.Label, cause verdict.Cause) *verdict.Verdict {
	s.t.Helper()
	v := s.Matcher().Explain(d.render())
	if v.Label.Tagged() && (len(v.Matches) == 0 || v.Matches[0].Text == "") {
		s.t.Fatalf("it is %s by %s, but shows no match; see marksOf in package matcher", v.Label, v.Cause)
	}
	if v.Label != label || label.Tagged() && v.Cause != cause {
		s.t.Fatalf("got %s by %s, want %s by %s. %s %+v", v.Label, v.Cause, label, cause, v.Reason(), v.Matches)
	}
	return v
}

// spares checks that the draft is not spam.
func (s *site) spares(d draft) {
	s.t.Helper()
	if v := s.Matcher().Explain(d.render()); v.Label == verdict.Spam {
		s.t.Fatalf("got spam. %s %+v", v.Reason(), v.Matches)
	}
}
