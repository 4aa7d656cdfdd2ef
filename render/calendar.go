package render

import (
	"bytes"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/render/internal/charset"
)

// showCalendar adds what the sender of an invitation wrote (RFC 5545). It does
// not use go-ical, which panics on a malformed parameter and nests without limit.
func (r *renderer) showCalendar(e *entity) {
	label, _ := parametersOf(e.contentType).get("charset")
	// Lines are folded by bytes, even within a character (section 3.1).
	unfolded := bytes.ReplaceAll(e.body, []byte("\r"), nil)
	unfolded = bytes.ReplaceAll(bytes.ReplaceAll(unfolded, []byte("\n "), nil), []byte("\n\t"), nil)

	var inAlarm, described bool
	var alternative string
	for line := range strings.Lines(string(charset.Decode(nil, unfolded, label))) {
		switch name, value := cutProperty(line); {
		case name == "BEGIN" || name == "END":
			inAlarm = name == "BEGIN" && equalFold(value, "valarm") // its text is the program's
		case inAlarm:
		case name == "X-ALT-DESC":
			alternative = value
		case name == "SUMMARY" || name == "LOCATION" || name == "COMMENT" || name == "DESCRIPTION":
			described = r.showProperty(value) && name == "DESCRIPTION" || described
		}
	}
	if !described {
		r.showProperty(alternative)
	}
}

// cutProperty returns the name of a line in upper case, and its value.
func cutProperty(line string) (name, value string) {
	quoted := false
	for i := range len(line) {
		if quoted = quoted != (line[i] == '"'); line[i] == ':' && !quoted {
			name, _, _ = strings.Cut(line[:i], ";")
			return strings.ToUpper(name), strings.TrimSpace(line[i+1:])
		}
	}
	return "", ""
}

var calendarEscapes = strings.NewReplacer(`\n`, "\n", `\N`, "\n", `\,`, ",", `\;`, ";", `\\`, `\`)

// showProperty adds a value, and reports whether there was one.
func (r *renderer) showProperty(value string) bool {
	value = calendarEscapes.Replace(value)
	mediaType := "text/plain"
	if containsAny(strings.ToLower(value), "<br", "</p>", "</a>", "</b>", "</div>", "</span>") {
		mediaType, value = "text/html", htmlLines.Replace(value)
	}
	r.showText(&entity{mediaType: mediaType, contentType: mediaType + "; charset=utf-8", body: []byte(withoutSmallPrint(value))})
	return strings.TrimSpace(value) != ""
}

// htmlLines puts each run of text on a line of its own, where a rule can be told.
var htmlLines = strings.NewReplacer("<br>", "\n<br>\n", "<p>", "\n<p>\n", "</p>", "\n</p>\n", "</span>", "\n</span>",
	"\">_", "\">\n_")

// withoutSmallPrint drops what calendars and meeting services add to a
// description. It goes by their rules and links, which are alike in every language.
func withoutSmallPrint(text string) string {
	if _, own, found := strings.Cut(text, "*~*~*~*~*~*~*~*~*~*"); found {
		text = own // Outlook puts the time and place above this
	}
	lines := strings.Split(text, "\n")
	for range 3 { // a description may have the blocks of several services
		start := smallPrintStart(lines)
		if start < 0 {
			break
		}
		end := len(lines)
		for i := start + 1; i < len(lines) && isRule(lines[start]); i++ {
			if strings.TrimSpace(lines[i]) == strings.TrimSpace(lines[start]) {
				end = i + 1
			}
		}
		lines = slices.Delete(lines, start, end)
	}
	return strings.Join(lines, "\n")
}

// smallPrintStart returns the first line of a service's block, or -1: the rule
// above its link or, without one, the first line that names the service.
func smallPrintStart(lines []string) int {
	rule, named := -1, -1
	for i, line := range lines {
		if named < 0 && containsAny(line, "Zoom", "Teams", "Webex", "Google Meet", "Skype", "GoTo") {
			named = i
		}
		switch {
		case strings.Contains(line, "-::~:~::~"): // Google's rule
			return i
		case isRule(line):
			rule = i
		case !containsAny(line, "zoom.us/", "zoomgov.com/", "teams.microsoft.com/", "teams.live.com/", "aka.ms/JoinTeams",
			"webex.com/", "meet.google.com/", "google.com/calendar/", "meet.lync.com/", "gotomeeting.com/", "meet.goto.com/"):
		case rule >= 0:
			return rule
		case named >= 0:
			return named
		default:
			return i
		}
	}
	return -1
}

func isRule(line string) bool {
	line = strings.TrimSpace(line)
	return len(line) >= 10 && strings.Trim(line, "_-─.~:=*") == ""
}
