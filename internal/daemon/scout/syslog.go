package scout

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An entry is one line of a log.
type entry struct {
	day     time.Time // zero if the date cannot be read
	process string    // the host, the program and its process id
	program string
	message string
}

// parseEntry reads the forms of RFC 3164 and RFC 5424, and the first with the time of the second, as rsyslog
// and journalctl write it. Written is when the log was last written to.
func parseEntry(line string, written time.Time) (e entry, ok bool) {
	line = strings.TrimPrefix(line, "\uFEFF")
	if strings.HasPrefix(line, "<") {
		_, line, _ = strings.Cut(line, ">")
		fields := strings.SplitN(line, " ", 8)
		if len(fields) == 8 && fields[0] == "1" {
			line = fields[1] + " " + fields[2] + " " + fields[3] + "[" + fields[4] + "]: " + fields[7]
		}
	}
	head, message, found := strings.Cut(line, ": ")
	fields := strings.Fields(head)
	if !found || len(fields) < 2 {
		return e, false
	}
	tag := fields[len(fields)-1]
	program, _, _ := strings.Cut(tag, "[")
	process := tag
	if host := fields[len(fields)-2]; !strings.Contains(host, ":") { // else it is the time
		process = host + " " + tag
	}
	return entry{day: parseDay(fields, written), process: process, program: program, message: message}, true
}

// parseDay reads the date in the first fields of a line.
func parseDay(fields []string, written time.Time) time.Time {
	iso, _, _ := strings.Cut(fields[0], "T")
	if date, err := time.Parse(time.DateOnly, iso); err == nil {
		return date
	}
	month := parseMonth(fields[0])
	dayOfMonth, err := strconv.Atoi(fields[1])
	if month == 0 || err != nil || dayOfMonth < 1 || dayOfMonth > 31 {
		return time.Time{}
	}
	// With no year, it is the latest such day by the time the log was written.
	date := time.Date(written.Year(), month, dayOfMonth, 0, 0, 0, 0, time.UTC)
	if date.After(written.AddDate(0, 0, 1)) {
		return time.Date(written.Year()-1, month, dayOfMonth, 0, 0, 0, 0, time.UTC)
	}
	return date
}

// monthNames are the short names that journalctl writes in English, German, French, Spanish, Italian,
// Portuguese, Dutch, the Scandinavian languages and Russian. Polish, Czech and Croatian are left out,
// since they give the same names to different months.
var monthNames = [12][]string{
	{"jan", "jän", "janv", "ene", "gen", "янв"},
	{"feb", "févr", "fev", "фев"},
	{"mar", "mär", "mrz", "mars", "mrt", "мар"},
	{"apr", "avr", "avril", "abr", "april", "апр"},
	{"may", "mai", "mag", "mei", "maj", "мая", "май"},
	{"jun", "juin", "giu", "juni", "июн"},
	{"jul", "juil", "lug", "juli", "июл"},
	{"aug", "août", "ago", "авг"},
	{"sep", "sept", "set", "сен"},
	{"oct", "okt", "ott", "out", "окт"},
	{"nov", "ноя"},
	{"dec", "dez", "déc", "dic", "des", "дек"},
}

// numberedMonth is a month in Chinese, Japanese or Korean.
var numberedMonth = regexp.MustCompile(`^(0?[1-9]|1[0-2])[月월]$`)

// parseMonth returns 0 for a name that it does not know.
func parseMonth(name string) time.Month {
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	for i, names := range monthNames {
		if slices.Contains(names, name) {
			return time.Month(i + 1)
		}
	}
	match := numberedMonth.FindStringSubmatch(name)
	if match == nil {
		return 0
	}
	number, _ := strconv.Atoi(match[1]) // the pattern allows only digits
	return time.Month(number)
}

// recent holds what a later line of a log completes. That line comes within minutes or never, so an
// entry may go once maxRecent newer ones have come. The zero value is empty.
type recent[V any] struct{ newer, older map[string]V }

const maxRecent = 100_000

func (r *recent[V]) get(key string) V {
	value, found := r.newer[key]
	if !found {
		return r.older[key]
	}
	return value
}

func (r *recent[V]) put(key string, value V) {
	if r.newer == nil || len(r.newer) == maxRecent {
		r.newer, r.older = map[string]V{}, r.newer
	}
	r.newer[key] = value
}

// take removes an entry and returns it.
func (r *recent[V]) take(key string) V {
	value := r.get(key)
	delete(r.newer, key)
	delete(r.older, key)
	return value
}
