package web

import (
	"maps"
	"net/url"
	"strconv"
	"strings"
)

const perPage = 50

// A listing is the address of a list: its search, view, order and page. All of
// it is in the URL, so any state of a list can be bookmarked.
type listing struct {
	path   string
	values url.Values
	Number int  // of the page, from 1
	More   bool // a further page follows
}

func newListing(v *visit) listing {
	const lastPage = 1 << 20 // keeps the offsets from overflowing
	number, _ := strconv.Atoi(v.query("page"))
	return listing{path: v.URL.Path, values: v.URL.Query(), Number: min(max(number, 1), lastPage)}
}

// Get returns a parameter of the address.
func (l listing) Get(name string) string { return strings.TrimSpace(l.values.Get(name)) }

// With returns the address of the first page, with one parameter changed.
func (l listing) With(name, value string) string {
	values := maps.Clone(l.values)
	values.Del("page")
	if values.Set(name, value); value == "" {
		values.Del(name)
	}
	return (&url.URL{Path: l.path, RawQuery: values.Encode()}).String()
}

// Turn returns the address of the page that is so many further on.
func (l listing) Turn(pages int) string { return l.With("page", strconv.Itoa(l.Number+pages)) }

// needed is how many items it takes to fill this page and know if another follows.
func (l listing) needed() int { return l.Number*perPage + 1 }

// paginate returns the items on l's page or, if that is past the end, on the last.
func paginate[T any](l *listing, items []T) []T {
	l.Number = min(l.Number, max(len(items)-1, 0)/perPage+1)
	items = items[(l.Number-1)*perPage:]
	l.More = len(items) > perPage
	return items[:min(len(items), perPage)]
}

// hasWords reports whether each word of query is in one of the fields, in any case.
func hasWords(query string, fields ...string) bool {
	text := strings.ToLower(strings.Join(fields, " "))
	for word := range strings.FieldsSeq(strings.ToLower(query)) {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}
