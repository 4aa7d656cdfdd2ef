package matcher

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/index"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// A seenMark is a mark of the message that no ham and no ban has.
type seenMark struct {
	mark.Mark
	sources int // of spam that has had it
}

type seenMarks []seenMark

// findMarks looks up the message's marks, when first asked. Most ham never needs them.
func (m *Matcher) findMarks(s *scan) seenMarks {
	if s.marksFound {
		return s.seen
	}
	s.marksFound, s.seen = true, s.seen[:0]
	if !m.index.MarksVetted() {
		return s.seen
	}
	for _, found := range s.reading.Marks() {
		if t := m.index.Marks.Get(found.Hash); t.Ham == 0 {
			s.seen = append(s.seen, seenMark{found, t.Spam})
		}
	}
	return s.seen
}

func (marks seenMarks) of(kinds ...mark.Kind) (found seenMarks) {
	for _, m := range marks {
		if slices.Contains(kinds, m.Kind) {
			found = append(found, m)
		}
	}
	return found
}

// counts reports whether spam from enough sources has had the mark.
func (m seenMark) counts() bool { return m.sources >= m.Kind.Definition().Sources }

// counted returns the marks of a group that count.
func (marks seenMarks) counted(group mark.Group) (found seenMarks) {
	for _, m := range marks {
		if m.Kind.In(group) && m.counts() {
			found = append(found, m)
		}
	}
	return found
}

// independent returns one mark for each separate way in which the message is like spam.
func (marks seenMarks) independent() seenMarks {
	const terseSources = 3 // honest mail has a terse Subject or name by chance
	found := slices.DeleteFunc(marks.counted(mark.Naming), func(m seenMark) bool {
		return m.sources < terseSources && m.IsTerse()
	})
	for _, m := range marks.counted(mark.Look) {
		// A single link or file that is new to spam shows that the message has something of its own.
		isNew := func(other seenMark) bool { return other.Kind == m.Kind && !other.counts() }
		if !slices.ContainsFunc(marks, isNew) {
			return append(found, m)
		}
	}
	return found
}

// payload returns what a bare message has in place of a pitch: its files and the
// links around its pictures, or else the pictures. Only bare spam counts as their sources.
func (marks seenMarks) payload(all []mark.Mark, counts *index.Marks) seenMarks {
	bare := func(kinds ...mark.Kind) seenMarks {
		found := marks.of(kinds...)
		for i := range found {
			found[i].sources = counts.Get(mark.Bare(found[i].Hash)).Spam
		}
		return found
	}
	if !slices.ContainsFunc(all, func(m mark.Mark) bool { return m.Kind == mark.File || m.Kind == mark.Link }) {
		return bare(mark.Image)
	}
	// A link may differ for each recipient while the picture inside it stays.
	linked, shown := bare(mark.File, mark.Link), bare(mark.File, mark.Image)
	if len(linked) > 0 && shown.fewestSources() > linked.fewestSources() && marks.linkOnlyToSpam(all) {
		return shown
	}
	return linked
}

func (marks seenMarks) fewestSources() int {
	if len(marks) == 0 {
		return 0
	}
	return slices.MinFunc(marks, func(a, b seenMark) int { return a.sources - b.sources }).sources
}

// linkOnlyToSpam reports whether no ham has any of the links around the pictures.
func (marks seenMarks) linkOnlyToSpam(all []mark.Mark) bool {
	links := 0
	for _, m := range all {
		if m.Kind == mark.Link {
			links++
		}
	}
	return len(marks.of(mark.Link)) == links
}

func (marks seenMarks) matches() []verdict.Match {
	const most = 4
	matches := make([]verdict.Match, min(len(marks), most))
	for i := range matches {
		m := marks[i]
		matches[i] = verdict.Match{ID: mark.ID(m.Hash), Kind: verdict.Kind(m.Kind), Text: m.Quote(), Samples: m.sources}
	}
	return matches
}
