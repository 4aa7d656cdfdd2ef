package render

import (
	"bytes"
	"strings"
)

// Attached returns the outermost messages attached to raw, as when someone
// forwards spam as an attachment: parts of type message/rfc822 or
// message/global, and files named *.eml. They are transfer-decoded copies.
func Attached(raw []byte, limits Limits) [][]byte {
	r := new(renderer)
	r.start(&Message{}, limits)
	return r.appendAttached(nil, r.readMessage(r.prepare(raw)), 0)
}

func (r *renderer) appendAttached(found [][]byte, e entity, depth int) [][]byte {
	switch {
	case e.isMultipart():
		if depth < r.limits.Depth {
			parts, _ := r.split(&e)
			for _, part := range parts {
				found = r.appendAttached(found, part, depth+1)
			}
		}
	case e.isMessage() || strings.HasSuffix(strings.ToLower(r.fileName(&e)), ".eml"):
		if message := r.decode(nil, &e); len(bytes.TrimSpace(message)) > 0 {
			found = append(found, message)
		}
	}
	return found
}
