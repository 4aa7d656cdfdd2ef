package milter

import "strings"

// normalize reduces an SMTP path (RFC 5321 section 4.1.2) to the mailbox that
// the MTA will deliver to. The MTA passes on the path as the client spelled it.
func normalize(path string) string {
	path = strings.Trim(path, "<> \t")
	if strings.HasPrefix(path, "@") {
		path = dropRoute(path)
	}
	if strings.ContainsAny(path, `"\`) {
		path = unquote(path)
	}
	if strings.Contains(path, "@") {
		path = strings.TrimSuffix(path, ".")
	}
	return path
}

// dropRoute removes "@relay,@relay:". A relay may be an IPv6 literal, with
// colons of its own.
func dropRoute(path string) string {
	literal := false
	for i, c := range path {
		switch {
		case c == '[' || c == ']':
			literal = c == '['
		case c == ':' && !literal:
			return path[i+1:]
		}
	}
	return path
}

func unquote(path string) string {
	var b strings.Builder
	escaped := false
	for _, c := range []byte(path) {
		if escaped || c != '"' && c != '\\' {
			b.WriteByte(c)
		}
		escaped = !escaped && c == '\\'
	}
	return b.String()
}
