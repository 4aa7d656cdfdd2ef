package replay

import (
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/learner"
	"github.com/sought-milter/sought-milter/render"
)

const day = 24 * time.Hour

// A script is made-up mail at times after its start. It opens with minHam ham,
// which are not counted.
type script struct {
	mail     *demo.Maker
	messages []Message
}

const minHam = 20

func newScript() *script {
	s := &script{mail: demo.New()}
	for range minHam {
		s.add(0, false, s.mail.Ham())
	}
	return s
}

func (s *script) add(at time.Duration, spam bool, m demo.Mail) {
	start := time.Date(2003, 5, 1, 0, 0, 0, 0, time.UTC) // long expired by the real clock
	s.messages = append(s.messages, Message{Item{Time: start.Add(at), Spam: spam}, render.Render(m.Raw, render.Limits{})})
}

// campaign adds a copy of one campaign at each time.
func (s *script) campaign(times ...time.Duration) *script {
	for _, at := range times {
		s.add(at, true, s.mail.Spam(1))
	}
	return s
}

func (s *script) run(t *testing.T, hamShare float64) []Judgement {
	t.Helper()
	cfg := config.Default()
	cfg.Verdict.MinHam = minHam
	judged, err := Run(t.Context(), slices.Values(s.messages),
		Options{Config: cfg, Sampler: new(learner.Sampler), HamShare: hamShare, MineEvery: 12 * time.Hour, WarmUp: minHam})
	if err != nil {
		t.Fatal(err)
	}
	return judged
}

// outcomes says for each message what caught it.
func outcomes(judged []Judgement) string {
	var words []string
	for _, j := range judged {
		switch {
		case j.ByRules == verdict.Spam:
			words = append(words, "rule")
		case j.Verdict.Label == verdict.Spam:
			words = append(words, "echo")
		default:
			words = append(words, string(j.Verdict.Label))
		}
	}
	return strings.Join(words, " ")
}

func TestTheClockFollowsTheMail(t *testing.T) {
	for name, tc := range map[string]struct {
		times []time.Duration
		want  string
	}{
		"a message is judged before it is learned": {[]time.Duration{0, 0}, "clean echo"},
		"rules wait for a mining run":              {[]time.Duration{0, time.Hour, 12*time.Hour - time.Second, 12 * time.Hour}, "clean echo echo rule"},
		"samples outlast a pause":                  {[]time.Duration{0, time.Hour, 179 * day}, "clean echo rule"},
		"samples and their rules expire":           {[]time.Duration{0, time.Hour, 181 * day}, "clean echo clean"},
	} {
		if got := outcomes(newScript().campaign(tc.times...).run(t, 1)); got != tc.want {
			t.Errorf("%s: got %s, want %s", name, got, tc.want)
		}
	}
}

func TestHamShareDecidesHowSoonAMistakeIsCorrected(t *testing.T) {
	s := newScript().campaign(0)
	for range 5 {
		s.add(time.Hour, false, s.mail.Spam(1)) // honest mail with the campaign's words
	}
	for share, want := range map[float64]int{1: 1, 0.5: 2, 0.25: 4} {
		if got := Summarise(s.run(t, share)); got.FalsePositives != want || got.Ham != 5 || got.Spam != 1 {
			t.Errorf("share %g: want %d false positives, got %+v", share, want, got)
		}
	}
}

func TestTheReportCountsEachKindOfVerdict(t *testing.T) {
	judgement := func(spam bool, label, byRules verdict.Label, score float64) Judgement {
		return Judgement{Item{Spam: spam}, &verdict.Verdict{Label: label, Score: score}, byRules}
	}
	judged := []Judgement{
		judgement(true, verdict.Spam, verdict.Spam, 9), judgement(true, verdict.Spam, verdict.Clean, 6),
		judgement(true, verdict.Suspect, verdict.Clean, 4), judgement(true, verdict.Clean, verdict.Clean, 0),
		judgement(false, verdict.Spam, verdict.Spam, 5), judgement(false, verdict.Suspect, verdict.Clean, 3),
	}
	want := Report{Spam: 4, Ham: 2, Caught: 2, CaughtByRules: 1, FalsePositives: 1, SuspectSpam: 1, SuspectHam: 1}
	if got := Summarise(judged); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	rows := []Row{{2, 3, 2}, {3, 3, 2}, {4, 3, 1}, {5, 2, 1}, {5.5, 2, 0}, {6, 2, 0}, {8, 1, 0}, {10, 0, 0}}
	if got := Table(judged, 5.5); !slices.Equal(got, rows) {
		t.Errorf("got %v, want %v", got, rows)
	}
}

// subjects returns the Subjects of a stream in order, with "?" for what could not be read.
func subjects(s *Stream) string {
	var read []string
	skipped := 0
	for m := range s.Messages(func(error) { skipped++ }) {
		read = append(read, m.Subject+"/"+m.Label())
	}
	return strings.Join(read, " ") + strings.Repeat(" ?", skipped)
}

func TestAnIndexIsPlayedInOrderOfTime(t *testing.T) {
	index := writeIndex(t, "30\tham\tc\n10\tspam\ta\n20\tspam\tmissing\n10\tham\t-\n")
	t.Chdir(filepath.Dir(index))
	for _, name := range []string{"a", "-", "c"} {
		if err := os.WriteFile(name, fmt.Appendf(nil, "Subject: %s\n\nText.\n", name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s, err := FromIndex("index.tsv", render.Limits{Bytes: 1 << 10})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := subjects(s), "a/spam -/ham c/ham ?"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMailIsOrderedByReceivedRatherThanByTheSendersDate(t *testing.T) {
	mail := func(headers ...string) iter.Seq[mailbox.Message] {
		var messages []mailbox.Message
		for _, h := range headers {
			messages = append(messages, mailbox.Message{Raw: []byte(h + "\n\nText.\n")})
		}
		return slices.Values(messages)
	}
	s, undated, err := FromMail(
		mail("Subject: 4\nReceived: by mx; 4 May 2003 10:00 +0000\nDate: 1 Jan 1999 10:00 +0000", "Subject: 1\nDate: 1 May 2003 10:00 +0000"),
		mail("Subject: 2\nReceived: by mx; 2 May 2003 10:00 +0000", "Subject: 3"), render.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if got, want := subjects(s), "1/spam 2/ham 3/ham 4/spam"; got != want || undated != 1 {
		t.Errorf("got %s with %d undated, want %s with 1", got, undated, want)
	}
}
