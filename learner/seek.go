package learner

import (
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/address"
	"github.com/sought-milter/sought-milter/internal/base/pool"
	"github.com/sought-milter/sought-milter/internal/base/spool"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mining"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/render"
)

// A Search is one mining run with no store: the article's seek-phrases-in-corpus.
// Every message counts, whatever its source.
type Search struct {
	Settings config.Mining
	Limits   render.Limits
	Traps    *address.Set
	Grep     *regexp.Regexp // if set, only spam whose Subject or text it matches is mined
}

// Findings are the results of a Search.
type Findings struct {
	Spam, Ham int // messages used

	// Groups holds the rules that hit the same messages together, most hits first.
	Groups [][]*rule.Rule
}

// Run mines the spam. The ham streams past, so any amount of it fits in memory.
func (s Search) Run(spam, ham iter.Seq[mailbox.Message]) (Findings, error) {
	texts, err := spool.New() // the spam waits on disk, to save memory
	if err != nil {
		return Findings{}, err
	}
	defer texts.Close()
	load := func(doc int) (string, error) {
		text, err := texts.Load(doc)
		return string(text), err
	}
	sampler := &Sampler{Traps: s.Traps}
	var found Findings
	if found.Spam, err = s.readSpam(sampler, spam, texts); err != nil {
		return found, err
	}
	readHam := func(watched *mining.WatchList) { found.Ham = s.readHam(ham, watched) }
	found.Groups, err = mining.Search(found.Spam, load, readHam, s.Settings)
	return found, err
}

// readSpam adds the text of the spam to texts, and returns how many there are.
func (s Search) readSpam(sampler *Sampler, spam iter.Seq[mailbox.Message], texts *spool.Spool) (n int, err error) {
	for text := range pipeline.Map(spam, func(raw mailbox.Message) []byte {
		m := original.Render(raw.Raw, s.Limits)
		if s.Grep != nil && !s.greps(m) {
			return nil
		}
		return []byte(sampler.spamText(m, nil))
	}) {
		if text == nil {
			continue
		}
		if err := texts.Add(text); err != nil {
			return n, err
		}
		n++
	}
	return n, nil
}

// readHam shows the ham to watched, and returns how many there were.
func (s Search) readHam(ham iter.Seq[mailbox.Message], watched *mining.WatchList) (n int) {
	type worker struct {
		stream gram.Stream
		hashes []uint32
	}
	var workers pool.Pool[worker]
	for range pipeline.Map(ham, func(raw mailbox.Message) struct{} {
		subject, body, extra := render.Text(raw.Raw, s.Limits)
		w := workers.Get()
		defer workers.Put(w)
		for _, text := range []string{subject, body, extra} {
			for words := range w.stream.Runs(text) {
				w.hashes = watched.See(words, w.hashes)
			}
		}
		return struct{}{}
	}) {
		n++
	}
	return n
}

func (s Search) greps(m *render.Message) bool {
	return slices.ContainsFunc([]string{m.Subject, m.Text, m.Extra}, func(text string) bool {
		return s.Grep.MatchString(strings.ReplaceAll(text, "\n", " "))
	})
}
