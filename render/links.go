package render

import (
	"bytes"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// maxLinks bounds Message.Links, and with it the cost of keeping them distinct.
	maxLinks = 100
	// maxHost is the longest domain name (RFC 1035 section 2.3.4).
	maxHost = 255
	// maxURLHead is enough of a URL to hold its scheme, user and host.
	maxURLHead = 1024
)

// linkSet collects distinct hosts in order.
type linkSet struct{ hosts []string }

func (s *linkSet) reset()         { s.hosts = s.hosts[:0] }
func (s *linkSet) list() []string { return append([]string(nil), s.hosts...) }

// addURL adds the host of the URL that starts url, if it has one.
func (s *linkSet) addURL(url []byte) {
	url = bytes.TrimSpace(url[:min(len(url), maxURLHead)])
	scheme := 0
	for scheme < len(url) && isLetter(url[scheme]) {
		scheme++
	}
	switch rest := url[scheme:]; {
	case equalFold(url[:scheme], "http") || equalFold(url[:scheme], "https"):
		// Browsers take any number of slashes here, leaning either way.
		if rest, ok := bytes.CutPrefix(rest, []byte(":")); ok {
			s.addAuthority(bytes.TrimLeft(rest, `/\`))
		}
	case bytes.HasPrefix(rest, []byte("://")), scheme == 0 && bytes.HasPrefix(rest, []byte("//")):
		s.addAuthority(bytes.TrimLeft(rest, ":/"))
	case equalFold(url[:scheme], "www") && bytes.HasPrefix(rest, []byte(".")):
		s.addAuthority(url)
	}
}

func (s *linkSet) addAuthority(b []byte) {
	if len(s.hosts) == maxLinks {
		return
	}
	if slash := bytes.IndexByte(b, '/'); slash >= 0 {
		b = b[:slash]
	}
	for _, known := range s.hosts {
		if known == string(b) { // most links repeat a host, and so cost no allocation
			return
		}
	}
	host := strings.ToLower(hostOf(percentDecode(string(b))))
	if host != "" && len(host) <= maxHost && !slices.Contains(s.hosts, host) {
		s.hosts = append(s.hosts, host)
	}
}

// addText adds the hosts of the URLs in text. Jumping between full stops is
// far cheaper than cutting words, and every host worth having holds one.
func (s *linkSet) addText(text []byte) {
	for from := 0; len(s.hosts) < maxLinks; {
		i := bytes.IndexByte(text[from:], '.')
		if i < 0 {
			return
		}
		dot := from + i
		if dot+1 == len(text) || text[dot+1] <= ' ' {
			from = dot + 1
			continue
		}
		start := dot
		for start > from && text[start-1] > ' ' && text[start-1] != '/' {
			start--
		}
		from = dot + 1
		if !bytes.HasSuffix(text[:start], []byte("://")) {
			if start = dot - 3; start < 0 || !equalFold(text[start:dot], "www") || start > 0 && isAlphanumeric(text[start-1]) {
				continue
			}
		}
		for from < len(text) && text[from] > ' ' && text[from] != '/' {
			from++
		}
		s.addAuthority(text[start:min(from, start+maxURLHead)])
	}
}

// hostOf returns the host of a URL given from its authority on: no user, no port.
func hostOf(url string) string {
	start := 0
	for i := 0; i < len(url) && url[i] > ' ' && strings.IndexByte(`/\?#<>"`, url[i]) < 0; i++ {
		if url[i] == '@' {
			start = i + 1
		}
	}
	url = url[start:]
	if strings.HasPrefix(url, "[") { // an IPv6 address
		if rest := strings.TrimLeft(url[1:], "0123456789abcdefABCDEF:."); strings.HasPrefix(rest, "]") {
			return url[:len(url)-len(rest)+1]
		}
	}
	return url[:hostLength(url)]
}

// hostLength returns the length of the domain name that starts s.
func hostLength(s string) int {
	end := 0
	for i := 0; i < len(s); {
		switch c := s[i]; {
		case isAlphanumeric(c):
			i++
			end = i
		case (c == '.' || c == '-' || c == '_') && i > 0 && s[i-1] != '.':
			i++
		case c >= utf8.RuneSelf:
			g := glyphAt(s, i)
			if g.class != letter {
				return end
			}
			i += g.size
			end = i
		default:
			return end
		}
	}
	return end
}
