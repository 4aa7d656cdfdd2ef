package web

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// A piece is a stretch of text. If it has a Mark, it is set apart, and Mark says why.
type piece struct{ Text, Mark string }

// markPassages cuts text[start:end] into pieces, marked with the match that they
// belong to. Where passages overlap, the one that starts first keeps the text.
func markPassages(text string, start, end int, matches []verdict.Match) []piece {
	type passage struct {
		verdict.Span
		id string
	}
	var passages []passage
	for _, m := range matches {
		for _, span := range m.Spans {
			passages = append(passages, passage{span, m.ID})
		}
	}
	slices.SortStableFunc(passages, func(a, b passage) int { return cmp.Compare(a.Start, b.Start) })

	var pieces []piece
	cut := func(to int, mark string) {
		if to = min(to, end); to > start {
			pieces, start = append(pieces, piece{text[start:to], mark}), to
		}
	}
	for _, p := range passages {
		cut(p.Start, "")
		cut(p.End, p.id)
	}
	cut(end, "")
	return pieces
}

var gapNotation = regexp.MustCompile(`\.\{0,(\d+)\}`)

// markGaps cuts a rule's text into pieces, with each gap marked by its width.
func markGaps(text string) []piece {
	var pieces []piece
	for _, gap := range gapNotation.FindAllStringSubmatch(text, -1) {
		var before string
		before, text, _ = strings.Cut(text, gap[0])
		pieces = append(pieces, piece{Text: before}, piece{gap[0], gap[1]})
	}
	return append(pieces, piece{Text: text})
}
