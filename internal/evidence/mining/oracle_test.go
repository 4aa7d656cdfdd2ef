package mining

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
	"github.com/sought-milter/sought-milter/matcher"
	"github.com/sought-milter/sought-milter/render"
)

// The oracle is the article's algorithm at its plainest: on strings, searching
// every text anew for each question.
type oracle struct {
	spam, ham []string
	minHits   int
}

func has(text string, words []string) bool {
	return strings.Contains(" "+text+" ", " "+strings.Join(words, " ")+" ")
}

func holders(texts, words []string) (found []int32) {
	for i, text := range texts {
		if has(text, words) {
			found = append(found, int32(i))
		}
	}
	return found
}

// phrases returns, for each subset of the spam, its longest common phrases.
func (o oracle) phrases() map[string][]string {
	found := map[string][]string{}
	for doc, text := range o.spam {
		words := strings.Fields(text)
		for at := range words {
			for _, n := range []int{3, 2} {
				from, to := at, at+n
				if to > len(words) {
					continue
				}
				subset := holders(o.spam, words[from:to])
				if len(subset) < o.minHits || subset[0] != int32(doc) || holders(o.ham, words[from:to]) != nil {
					continue
				}
				key := fmt.Sprint(subset)
				if holders(found[key], words[from:to]) != nil {
					continue
				}
				for from > 0 && slices.Equal(holders(o.spam, words[from-1:to]), subset) {
					from--
				}
				for to < len(words) && slices.Equal(holders(o.spam, words[from:to+1]), subset) {
					to++
				}
				phrase := strings.Join(words[from:to], " ")
				subsumed := func(old string) bool { return has(phrase, strings.Fields(old)) }
				found[key] = append(slices.DeleteFunc(found[key], subsumed), phrase)
			}
		}
	}
	return found
}

// randomMail makes spam and ham from a few shared passages, cut, altered and
// padded at random. The vocabulary is small, so chance overlaps are common.
func randomMail(seed uint64) oracle {
	random := rand.New(rand.NewPCG(seed, 0))
	vocabulary := 8 + random.IntN(60)
	noise := func(n int) (words []string) {
		for range n {
			words = append(words, word(random.IntN(vocabulary)))
		}
		return words
	}
	var passages [][]string
	for range 6 {
		passages = append(passages, noise(6+random.IntN(20)))
	}
	texts := func(n int, from [][]string) (texts []string) {
		for range n {
			words := noise(random.IntN(5))
			for range 1 + random.IntN(3) {
				p := slices.Clone(from[random.IntN(len(from))])
				if random.IntN(3) == 0 {
					p[random.IntN(len(p))] = noise(1)[0]
				}
				words = slices.Concat(words, p[random.IntN(3):], noise(random.IntN(4)))
			}
			texts = append(texts, strings.Join(words, " "))
		}
		return texts
	}
	return oracle{texts(5+random.IntN(20), passages), texts(random.IntN(8), passages[:2]), 2 + random.IntN(3)}
}

func TestTheMinerAgreesWithTheOracle(t *testing.T) {
	compared := 0
	for seed := range uint64(60) {
		o := randomMail(seed)
		c := &corpus{pairs: true}
		for _, text := range o.spam {
			c.docs = append(c.docs, gram.Split(text).Doc)
		}
		frequent := c.sketch(o.minHits)
		ham := c.watch(frequent)
		for _, text := range o.ham {
			ham.see(c.appendNgrams(nil, gram.Split(text).Words))
		}
		got := map[string][]string{}
		for _, s := range c.extract(o.minHits, frequent, ham).subsets(1) {
			key, words := fmt.Sprint(s.docs), strings.Fields(o.spam[s.docs[0]])
			for _, p := range c.collapse(s) {
				got[key] = append(got[key], strings.Join(words[p.from:p.to], " "))
				compared++
			}
		}
		if want := o.phrases(); !maps.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("seed %d:\n got %q\nwant %q", seed, got, want)
		}
	}
	if compared < 1000 {
		t.Errorf("only %d phrases were compared", compared)
	}
}

func TestAConcordanceFindsWhatReadingThroughWould(t *testing.T) {
	o := randomMail(1)
	c := &corpus{docs: []gram.Doc{gram.Split(strings.Repeat(strings.Join(o.spam, " ")+" ", 8)).Doc}}
	text := c.docs[0].Words
	if len(text) < longText {
		t.Fatalf("%d words are too few", len(text))
	}
	for from := range 200 {
		ngram := text[len(text)-from-3:][:2+from%2]
		var want []int
		for at := range len(text) - len(ngram) + 1 {
			if slices.Equal(text[at:at+len(ngram)], ngram) {
				want = append(want, at)
			}
		}
		if got := slices.Collect(c.occurrences(0, ngram)); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

// word returns the nth of 512 made-up words, no two of which fold alike.
func word(n int) string {
	syllables := strings.Fields("ba de fu go ka mu pe zo")
	return syllables[n&7] + syllables[n>>3&7] + syllables[n>>6&7]
}

// mine returns the rules for the mail, each spam from a source of its own, and the trigrams of the ham.
func (o oracle) mine(t *testing.T) ([]*rule.Rule, *index.Index) {
	t.Helper()
	ix := index.New()
	for _, text := range o.ham {
		ix.Vetoes.Add(gram.Distinct(gram.Split(text).Words))
	}
	var spam []Sample
	for i, text := range o.spam {
		split := gram.Split(text)
		spam = append(spam, Sample{Doc: split.Doc, Source: fmt.Sprint(i), Size: split.Size(new(gram.Set))})
	}
	load := func(sample int) (string, error) { return o.spam[sample], nil }
	rules, err := Rules(spam, load, ix.Vetoes, gram.NewStock(nil), config.Default().Mining)
	if err != nil {
		t.Fatal(err)
	}
	return rules, ix
}

func TestRulesHitTheirSamplesAndNoHam(t *testing.T) {
	checked := 0
	for seed := range uint64(40) {
		o := randomMail(seed)
		rules, ix := o.mine(t)
		for _, r := range rules {
			checked++
			hits := 0
			for _, text := range o.spam {
				if _, _, ok := r.Passage.Find(gram.Split(text).Doc); ok {
					hits++
				}
			}
			if hits != r.Samples {
				t.Errorf("seed %d: /%s/ claims %d samples and hits %d", seed, r.Passage, r.Samples, hits)
			}
			for _, text := range o.ham {
				if _, _, ok := r.Key.Find(gram.Split(text).Doc); ok {
					t.Errorf("seed %d: the key /%s/ hits the ham %q", seed, r.Key, text)
				}
			}
		}
		for _, text := range o.ham {
			message := render.Render([]byte("Subject: \n\n"+text), render.Limits{})
			if v := matcher.New(ix, gram.NewStock(nil), rules, config.Default().Verdict).Judge(message); v.Score > 0 {
				t.Errorf("seed %d: the ham %q scores %g", seed, text, v.Score)
			}
		}
	}
	if checked < 100 {
		t.Errorf("only %d rules were checked", checked)
	}
}
