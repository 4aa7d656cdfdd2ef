package gram

import (
	_ "embed"
	"slices"
	"strings"
)

// Worth is how much a word or n-gram says, in quarters of an ordinary word.
type Worth uint8

// Full is the worth of an ordinary word.
const Full = 4

// Worth returns what w says by itself. A Chinese word is about two characters
// and a Thai or kana one about four, so a passage is worth the same in any script.
func (w Word) Worth() Worth { return worthOfClass[w.class()] }

var worthOfClass = [classMask + 1]Worth{plain: Full, link: Full, mailbox: Full, ideograph: Full / 2, letter: Full / 4}

// TripleWorth returns the worth of the trigram that starts at worth[i]: that of
// its middling word, so it takes two words that say something.
func TripleWorth(worth []Worth, i int) int {
	return median(int(worth[i]), int(worth[i+1]), int(worth[i+2]))
}

func median(a, b, c int) int { return max(min(a, b), min(max(a, b), c)) }

// TripleSize returns how much text the trigram that starts at words[i] is,
// whether or not it is stock wording.
func TripleSize(words []Word, i int) int {
	return median(int(words[i].Worth()), int(words[i+1].Worth()), int(words[i+2].Worth()))
}

// Size returns how much text d is: the size of each trigram, counted once.
// seen is scratch space.
func (d Doc) Size(seen *Set) (size int) {
	seen.Reset(len(d.Words))
	for i := 0; i+3 <= len(d.Words); i++ {
		trigram := Triple(d.Words[i], d.Words[i+1], d.Words[i+2])
		if _, added := seen.Add(trigram); added && trigram != None {
			size += TripleSize(d.Words, i)
		}
	}
	return size
}

// knownRun is how many vetoed trigrams in a row make a known passage: six words.
const knownRun = 4

// Discount takes the worth from the words of known passages, those that ham or a
// ban has, as far as they reach into worth[start:end]. Otherwise one new word in
// such a passage, or at its edge, would make up to three trigrams of evidence out
// of text that has been cleared. vetoed is asked about the trigram that starts at a word.
func Discount(worth []Worth, start, end int, vetoed func(position int) bool) {
	known := func(i int) bool { return i+3 <= len(worth) && vetoed(i) }
	// Every run that is long enough and near enough holds one of the trigrams tried.
	for i := max(start-2, 0); i < end+knownRun-1; i += knownRun {
		if !known(i) {
			continue
		}
		from := i
		for from > max(start-knownRun-1, 0) && known(from-1) {
			from--
		}
		for i++; i < end+knownRun && known(i); {
			i++
		}
		if i-from >= knownRun {
			clear(worth[from : i+2])
		}
	}
}

var (
	//go:embed stock.txt
	builtinStock string
	//go:embed filler.txt
	builtinFiller string
)

// stockReach is how far, in words, a stock phrase silences its sentence on
// either side. Stock sentences are short and endlessly reworded around one
// fixed phrase; the limit keeps a text without punctuation from going silent.
const stockReach = 12

// Stock knows the wording that is no evidence however often spam repeats it,
// because legitimate mail is made of it too.
type Stock struct {
	starts  Set        // the first word of every phrase, and every filler word
	phrases [][][]Word // by number in starts
	filler  []bool     // likewise
}

// NewStock returns the built-in stock wording together with the given phrases.
func NewStock(extra []string) *Stock {
	s := new(Stock)
	s.starts.Reset(1024) // roomy: most lookups miss
	for _, phrase := range append(entries(builtinStock), extra...) {
		if words := Split(phrase).Words; len(words) > 0 {
			n := s.start(words[0])
			s.phrases[n] = append(s.phrases[n], words)
		}
	}
	for _, line := range entries(builtinFiller) {
		for _, w := range Split(line).Words {
			n := s.start(w)
			s.filler[n] = true
		}
	}
	return s
}

func entries(list string) []string {
	return slices.DeleteFunc(strings.Split(list, "\n"), func(line string) bool { return strings.HasPrefix(line, "#") })
}

func (s *Stock) start(w Word) int {
	n, added := s.starts.Add(uint32(w))
	if added {
		s.phrases, s.filler = append(s.phrases, nil), append(s.filler, false)
	}
	return n
}

// Weigh returns the worth of each word of d, reusing buf.
func (s *Stock) Weigh(buf []Worth, d Doc) []Worth {
	worth := slices.Grow(buf[:0], len(d.Words))
	for _, w := range d.Words {
		worth = append(worth, w.Worth())
	}
	for i, w := range d.Words {
		n := s.starts.Find(uint32(w))
		if n < 0 {
			continue
		}
		if s.filler[n] {
			worth[i] = 0
		}
		for _, phrase := range s.phrases[n] {
			if end := i + len(phrase); end <= len(d.Words) && slices.Equal(d.Words[i:end], phrase) {
				from, to := d.sentence(i, end)
				clear(worth[from:to])
			}
		}
	}
	return worth
}

// sentence widens words[from:to] to its sentence, within stockReach.
func (d Doc) sentence(from, to int) (int, int) {
	size := func(i int) int { return int(max(d.Words[i].Worth(), 1)) }
	for left := stockReach * Full; left > 0 && from > 0 && d.steps[from]&sentenceStart == 0; left -= size(from) {
		from--
	}
	for left := stockReach * Full; left > 0 && to < len(d.Words) && d.steps[to]&sentenceStart == 0; to++ {
		left -= size(to)
	}
	return from, to
}
