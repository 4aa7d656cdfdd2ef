package render

import (
	"bytes"
	"path"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// maxURL bounds the part of an address that is read. A longer one makes no mark.
const maxURL = 4096

// markURL marks the address of an image or of a link, as written in HTML.
func (r *renderer) markURL(kind MarkKind, written []byte) {
	if len(written) == 0 || len(written) > maxURL || !r.wants(kind, 0) {
		return
	}
	t, ok := parseTarget(string(bytes.TrimSpace(r.html.Unescape(written))))
	if !ok || kind == ImageMark && t.isPixel() {
		return
	}
	r.url = append(append(r.url[:0], t.host...), t.path...)
	named := len(r.url)
	if r.url = t.appendQuery(r.url); len(r.url) > len(t.host) { // a host alone serves all kinds of mail
		if i := bytes.IndexAny(r.url[:named], "?&;="); i >= 0 { // a query within the path
			named = i
		}
		r.mark(kind, xxhash.Sum64(r.url), r.url[:named])
	}
}

// A target is where a web address leads.
type target struct{ host, path, query string }

// parseTarget reads an address. For that of a redirector or an image proxy it
// returns the address in its query or its path.
func parseTarget(url string) (t target, ok bool) {
	const maxRedirectors = 3
	for range 1 + maxRedirectors {
		scheme, rest, found := strings.Cut(url, "//")
		if !found || scheme != "" && !equalFold(scheme, "http:") && !equalFold(scheme, "https:") {
			break
		}
		rest, fragment, _ := strings.Cut(rest, "#")
		rest, t.query, _ = strings.Cut(rest, "?")
		if t.query == "" && hasAnyPrefix(fragment, "/", "!") { // a page of a web application
			t.query = fragment
		}
		slash := strings.IndexByte(rest, '/')
		if slash < 0 {
			slash = len(rest)
		}
		t.host = strings.TrimPrefix(strings.ToLower(hostOf(percentDecode(rest[:slash]))), "www.")
		t.path = strings.TrimRight(percentDecode(rest[slash:]), "/")
		ok, url = t.host != "", wrappedIn(t.path)
		for pair := range strings.SplitSeq(t.query, "&") {
			name, value, _ := strings.Cut(pair, "=")
			if hasAnyPrefix(value, "http:", "https:", "http%", "https%") && (len(name) == 1 || namesTarget(name)) {
				url = percentDecode(value)
			}
		}
	}
	return t, ok
}

// wrappedIn returns the address that a mail gateway has put in the path of its own, or "".
func wrappedIn(path string) string {
	start := max(strings.LastIndex(path, "http:/"), strings.LastIndex(path, "https:/"))
	if start < 0 {
		return ""
	}
	url, _, _ := strings.Cut(path[start:], "__;") // Proofpoint's end mark
	scheme, rest, _ := strings.Cut(url, ":")
	return scheme + "://" + strings.TrimLeft(rest, "/")
}

// appendQuery appends the parameters that may choose what is served, and leaves
// out those that tell who asked. A doubtful one stays: that loses a match, where
// dropping it would make all the links of one redirector equal.
func (t target) appendQuery(dst []byte) []byte {
	if t.query == "" {
		return dst
	}
	lower := strings.ToLower(t.path)
	base, extension := splitName(lower)
	dispatches := len(base) < 3 && !strings.ContainsAny(base, "0123456789") ||
		containsAny(lower, "click", "track", "redir", "/url", "/link")
	// A GIF may be a counter.
	isImage := extension == ".png" || extension == ".jpg" || extension == ".jpeg" || extension == ".webp"
	// A number or a title at the end of the path already names one thing.
	specific := isImage || strings.Count(base, "-") > 1 ||
		len(base) > 1 && base[0] != 'v' && strings.ContainsAny(base, "0123456789")
	for pair := range strings.SplitSeq(t.query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		switch {
		case pair == "", strings.HasPrefix(name, "utm_"), strings.HasSuffix(name, "clid"):
		case !dispatches && !namesTarget(name) && (specific || namesReader(name)):
		case !dispatches && len(value) < maxAddress && containsAny(pair, "@", "%40"):
		default:
			dst = append(append(dst, '&'), pair...)
		}
	}
	return dst
}

func namesTarget(parameter string) bool {
	name := strings.ToLower(parameter)
	return name == "to" || containsAny(name, "url", "link", "dest", "target", "redir", "goto", "src", "file")
}

func namesReader(parameter string) bool {
	switch strings.ToLower(parameter) {
	case "email", "uid", "rid", "rcpt", "recipient", "subscriber", "subid", "mc_eid", "mc_cid":
		return true
	}
	return false
}

// isPixel reports whether an image of unknown size is named as one that shows nothing.
func (t target) isPixel() bool {
	switch base, _ := splitName(strings.ToLower(t.path)); base {
	case "open", "pixel", "track", "beacon", "spacer", "space", "blank", "clear", "transparent", "trans", "shim", "1x1":
		return true
	}
	return false
}

// splitName returns the last element of a path, cut before its extension.
func splitName(p string) (base, extension string) {
	base = p[strings.LastIndexByte(p, '/')+1:]
	extension = path.Ext(base)
	return base[:len(base)-len(extension)], extension
}
