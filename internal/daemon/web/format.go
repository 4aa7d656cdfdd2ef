package web

import (
	"fmt"
	"hash/crc32"
	"html/template"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// functions are those that the templates may call. All return plain values,
// which html/template then escapes.
func functions(now func() time.Time) template.FuncMap {
	return template.FuncMap{
		"static":   staticURL,
		"number":   number,
		"count":    count,
		"size":     size,
		"percent":  func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
		"short":    func(n int, s string) string { return safetext.Shorten(s, n) },
		"shortID":  shortID,
		"isEcho":   verdict.IsEchoID,
		"isKit":    kit.IsID,
		"traits":   kit.Split,
		"isMark":   isMark,
		"isModel":  isModel,
		"sentence": sentence,
		"gaps":     markGaps,
		"ago":      func(t time.Time) string { return ago(t, now()) },
		"when":     func(t time.Time) string { return t.Local().Format("2 Jan 2006, 15:04:05 MST") },
	}
}

// staticURL names a file by its content, so that browsers can keep it for good.
func staticURL(name string) (string, error) {
	content, err := files.ReadFile("static/" + name)
	return fmt.Sprintf("/static/%s?v=%08x", name, crc32.ChecksumIEEE(content)), err
}

// number writes a count with commas between the thousands.
func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func size(bytes int64) string {
	switch {
	case bytes < 1<<20:
		return fmt.Sprintf("%d KiB", bytes>>10)
	case bytes < 1<<30:
		return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20))
	default:
		return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
	}
}

// shortID returns as much of a sample's ID as the commands print.
func shortID(id string) string { return id[:min(len(id), 12)] }

func ago(t, now time.Time) string {
	switch age := now.Sub(t); {
	case age < time.Minute:
		return "just now"
	case age < time.Hour:
		return fmt.Sprintf("%d min ago", age/time.Minute)
	case age < 48*time.Hour:
		return fmt.Sprintf("%d h ago", age/time.Hour)
	default:
		return fmt.Sprintf("%d days ago", age/(24*time.Hour))
	}
}

// capital makes the text of an error start like a sentence.
func capital(s string) string {
	if s != "" && 'a' <= s[0] && s[0] <= 'z' {
		return strings.ToUpper(s[:1]) + s[1:]
	}
	return s
}

// sentence gives a phrase a capital and a full stop.
func sentence(s string) string { return capital(strings.TrimSuffix(s, ".")) + "." }

func isMark(id string) bool {
	_, ok := mark.ParseID(id)
	return ok
}

func isModel(id string) bool {
	hash, _ := mark.ParseID(id)
	return id == mark.ModelID(hash)
}
