package original

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/render"
)

// unwrap returns the message inside m if m is a filter's report on it, as
// SpamAssassin's report_safe writes one: a text, then the message whole.
//
// A forger must flag his own mail as spam, show the sender and the Subject of
// what he encloses, and keep his pitch out of the report.
func unwrap(m *render.Message, raw []byte, limits render.Limits) (*render.Message, []byte) {
	if !isFlagged(m) {
		return nil, nil
	}
	report, enclosed := split(m, raw, limits)
	if enclosed == nil {
		return nil, nil
	}
	enclosed = delivered(m.Header, enclosed)
	inner := render.Render(enclosed, limits)
	id := strings.TrimSpace(m.Header.Get("Message-ID"))
	copied := inner.From == m.From && isTagged(m.Subject, inner.Subject) &&
		// An MTA gives an ID to a report on a message that had none.
		(id == "" || slices.Contains([]string{id, ""}, strings.TrimSpace(inner.Header.Get("Message-ID"))))
	if !copied || !isReport(render.Render(report, limits).Text, inner, enclosed) {
		return nil, nil
	}
	return inner, enclosed
}

func isFlagged(m *render.Message) bool {
	yes := func(value string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(value)), "yes") }
	return slices.ContainsFunc(m.Header.Values("X-Spam-Flag"), yes) ||
		slices.ContainsFunc(m.Header.Values("X-Spam-Status"), yes) ||
		mayBeTagged(m.Subject) && tag().MatchString(m.Subject)
}

// split returns the two parts of a report, the first with a header and the second
// decoded, or nils if m has any other shape.
func split(m *render.Message, raw []byte, limits render.Limits) (report, enclosed []byte) {
	mediaType, parameters, _ := mime.ParseMediaType(m.Header.Get("Content-Type"))
	if mediaType != "multipart/mixed" {
		return nil, nil
	}
	// The reader skips the header as it would a preamble, and needs one kind of line end.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(raw))
	parts := multipart.NewReader(strings.NewReader(text), parameters["boundary"])
	first, report := nextPart(parts, "")
	second, enclosed := nextPart(parts, "message/rfc822")
	if _, err := parts.NextRawPart(); err == nil || first != "" && !strings.HasPrefix(first, "text/plain") {
		return nil, nil
	}
	if !strings.HasPrefix(second, "message/rfc822") && !strings.Contains(second, "x-spam-type=original") {
		return nil, nil
	}
	if attached := render.Attached(enclosed, limits); len(attached) == 1 {
		return report, attached[0]
	}
	return nil, nil
}

// nextPart returns a part's type in lower case, and the part with that type or else as.
func nextPart(parts *multipart.Reader, as string) (contentType string, entity []byte) {
	part, err := parts.NextRawPart()
	if err != nil {
		return "", nil
	}
	body, err := io.ReadAll(part)
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) { // a message may be cut at the size limit
		return "", nil
	}
	contentType = strings.ToLower(part.Header.Get("Content-Type"))
	return contentType, fmt.Appendf(nil, "Content-Type: %s\nContent-Transfer-Encoding: %s\n\n%s",
		cmp.Or(as, contentType), part.Header.Get("Content-Transfer-Encoding"), body)
}

// delivered returns the enclosed message as if it had come the way that the report
// did. What a verifier said of the report overrules the enclosed header, which
// it has not checked.
func delivered(outer render.Header, enclosed []byte) []byte {
	const results = "authentication-results"
	var raw []byte
	for _, f := range outer {
		if slices.Contains([]string{"return-path", "delivered-to", "x-original-to", "envelope-to", "received", results},
			strings.ToLower(f.Name)) {
			raw = fmt.Appendf(raw, "%s: %s\n", f.Name, f.Value)
		}
	}
	overruled, dropping, rest := outer.Get(results) != "", false, enclosed
	for line := range bytes.Lines(enclosed) {
		if len(bytes.TrimRight(line, "\r\n")) == 0 {
			break
		}
		if line[0] != ' ' && line[0] != '\t' {
			isEnvelope := len(rest) == len(enclosed) && bytes.HasPrefix(line, []byte("From "))
			dropping = isEnvelope || overruled && bytes.HasPrefix(bytes.ToLower(line), []byte(results))
		}
		if rest = rest[len(line):]; !dropping {
			raw = append(raw, line...)
		}
	}
	return append(raw, rest...)
}

// maxProse is twice what the wordiest translation of SpamAssassin's report takes,
// with its preview of the message and without its table of scores.
const maxProse = 3000

var (
	scores = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d\.\d+ [A-Z][A-Z0-9_]{2,} .*`) })
	topic  = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)^.{0,200}(?:spam|junk|спам|迷惑|垃圾|스팸)`)
	})
	domain = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?:://|www\.|@)(?:[\pL\d-]+\.)*([\pL\d-]+\.[\pL\d-]+)`)
	})
)

// isReport reports whether text is short, opens by speaking of spam, and leads
// nowhere but to SpamAssassin and to what the enclosed message names, this site included.
func isReport(text string, inner *render.Message, enclosed []byte) bool {
	prose := scores().ReplaceAllString(text, "") // rules name blocklists and their pages
	if len(prose) > maxProse || !topic().MatchString(prose) {
		return false
	}
	// The preview may quote a plain alternative, which is not rendered.
	source := strings.NewReplacer("=\r\n", "", "=\n", "").Replace(string(enclosed))
	known := strings.ToLower(strings.Join(append([]string{"spamassassin.apache.org", source, inner.Text}, inner.Links...), " "))
	for _, match := range domain().FindAllStringSubmatch(strings.ToLower(prose), -1) {
		if !strings.Contains(known, match[1]) {
			return false
		}
	}
	return true
}
