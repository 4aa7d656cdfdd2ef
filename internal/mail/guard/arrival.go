package guard

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/render"
)

// Arrival returns when m arrived, in UTC: the topmost readable date in Received,
// or else Date, which is only the sender's word.
func Arrival(m *render.Message) (time.Time, bool) {
	for _, field := range m.Header.Values("Received") {
		// The date comes last, though not always after the semicolon of RFC 5322.
		if t, ok := parseDate(field[max(0, len(field)-maxDateSize):]); ok {
			return t, true
		}
	}
	date := m.Header.Get("Date")
	return parseDate(date[:min(len(date), maxDateSize)])
}

// maxDateSize leaves room for comments after a date.
const maxDateSize = 256

const (
	monthForm = `(?P<month>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
	clockForm = `(?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?)(?:\.\d+)?)?(?:\s*(?P<half>[ap]m)\b)?`
	zoneForm  = `(?:\s*(?:gmt|utc)?(?P<offset>[+-]\d\d?:?\d\d)|\s*(?P<zone>[a-z]+))?`
)

// dateForms are RFC 5322 with its obsolete forms, C's ctime, the American
// order, and ISO 8601. net/mail reads only the first, and takes "EST" for UTC.
var dateForms = [...]*regexp.Regexp{
	regexp.MustCompile(`\b(?P<day>\d\d?)[\s-]+` + monthForm + `[\s,-]+(?P<year>\d{2,4})[\s,]+` + clockForm + zoneForm),
	regexp.MustCompile(`\b` + monthForm + `\s+(?P<day>\d\d?)\s+` + clockForm + zoneForm + `\s+(?P<year>\d{4})\b`),
	regexp.MustCompile(`\b` + monthForm + `\s+(?P<day>\d\d?)[\s,]+(?P<year>\d{4})[\s,]+` + clockForm + zoneForm),
	regexp.MustCompile(`\b(?P<year>\d{4})[-/](?P<month>\d\d)[-/](?P<day>\d\d)[\st]+` + clockForm + zoneForm),
}

func parseDate(s string) (time.Time, bool) {
	s = strings.ToLower(s)
	for _, form := range dateForms {
		matches := form.FindAllStringSubmatch(s, -1)
		if matches == nil {
			continue
		}
		last := matches[len(matches)-1]
		if t, ok := assemble(func(name string) string { return last[form.SubexpIndex(name)] }); ok {
			return t, true
		}
	}
	return time.Time{}, false
}

func assemble(part func(name string) string) (time.Time, bool) {
	year, month, day := number(part("year")), number(part("month")), number(part("day"))
	hour, minute, second := number(part("hour")), number(part("minute")), number(part("second"))
	if i := strings.Index("jan feb mar apr may jun jul aug sep oct nov dec", part("month")); i >= 0 {
		month = 1 + i/4
	}
	// RFC 5322 section 4.3.
	if year < 50 {
		year += 2000
	} else if year < 1000 {
		year += 1900
	}
	if half := part("half"); half == "am" && hour == 12 {
		hour = 0
	} else if half == "pm" && hour < 12 {
		hour += 12
	}
	t := time.Date(year, time.Month(month), day, hour, minute, min(second, 59), 0, time.UTC)
	if year < 1970 || int(t.Month()) != month || t.Day() != day || minute > 59 || second > 60 {
		return time.Time{}, false
	}
	return t.Add(-zoneOffset(part("offset"), part("zone"))), true
}

// zoneOffset takes any name that RFC 5322 section 4.3 does not list for UTC, as
// it says to.
func zoneOffset(offset, name string) time.Duration {
	if n := number(strings.Replace(offset, ":", "", 1)); n != 0 {
		return time.Duration(n/100)*time.Hour + time.Duration(n%100)*time.Minute
	}
	switch name {
	case "edt":
		return -4 * time.Hour
	case "est", "cdt":
		return -5 * time.Hour
	case "cst", "mdt":
		return -6 * time.Hour
	case "mst", "pdt":
		return -7 * time.Hour
	case "pst":
		return -8 * time.Hour
	}
	return 0
}

// number returns 0 for a part that is absent.
func number(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}
