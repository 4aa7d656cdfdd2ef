package trait

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/render"
)

// A source is a message with what several traits need of it.
type source struct {
	*render.Message
	host, domain             string // of its From address
	envelope                 string
	messageID, messageIDHost string
	signature, thirdParty    string
	order, furtherFields     string
	linkHost, linkPath       string
}

// Postfix and Sendmail give such an ID to a message that has none, after the milter has seen it.
var addedMessageID = regexp.MustCompile(`^[0-9]{12,14}\.[0-9A-Za-z]+$`)

func newSource(m *render.Message) *source {
	s := &source{Message: m, host: domainOf(m.From)}
	s.domain = token.Domain(s.host)
	s.envelope, _ = m.EnvelopeSender()
	s.envelope = withoutSRS(s.envelope)

	id := strings.Trim(gram.Cut(m.Header.Get("Message-ID"), maxValue), "<> \t")
	if local, host, _ := strings.Cut(id, "@"); !addedMessageID.MatchString(local) {
		s.messageID, s.messageIDHost = local, strings.ToLower(host)
	}
	s.readSignatures()
	s.readFields()
	if targets := m.Outline.Targets; len(targets) > 0 {
		_, target, _ := strings.Cut(targets[0], "//")
		end := strings.IndexAny(target+"/", "/?#")
		s.linkHost, s.linkPath = strings.ToLower(target[:end]), target[end:]
	} else if len(m.Links) > 0 && !m.HTML {
		s.linkHost = m.Links[0]
	}
	return s
}

func domainOf(address string) string {
	if at := strings.LastIndexByte(address, '@'); at >= 0 {
		return address[at+1:]
	}
	return ""
}

// withoutSRS undoes the rewriting that a forwarding host, perhaps ours, does to an envelope sender.
func withoutSRS(sender string) string {
	local, _, _ := strings.Cut(sender, "@")
	if parts := strings.SplitN(local, "=", 5); len(parts) == 5 && parts[0] == "srs0" {
		return parts[4] + "@" + parts[3]
	}
	return sender
}

// How a host relates to the From address.
const (
	sameHost  = "the From's"
	otherHost = "another under the From's domain"
	noDomain  = "a name with no domain"
)

func isOwn(relation string) bool { return relation == sameHost || relation == otherHost }

// relation says whose a host is, so that it stays the same when the sender changes domains.
func (s *source) relation(host string) string {
	switch domain := token.Domain(host); {
	case host == "":
		return ""
	case host == s.host:
		return sameHost
	case domain == s.domain:
		return otherHost
	case !strings.Contains(host, "."):
		return noDomain
	default:
		return domain
	}
}

// readSignatures finds the sender's own signature, or else the first, and the first of a third party.
func (s *source) readSignatures() {
	var foreign string
	for _, value := range s.Header.Values("DKIM-Signature") {
		switch domain := token.Domain(strings.ToLower(field.Tag(value, "d"))); {
		case domain == s.domain:
			s.signature = value
		case foreign == "":
			foreign, s.thirdParty = value, domain
		}
	}
	s.signature = cmp.Or(s.signature, foreign)
}

func (s *source) signatureTag(name string) string { return field.Tag(s.signature, name) }

func (s *source) signatureTags() string {
	var tags []string
	for pair := range strings.SplitSeq(gram.Cut(s.signature, 4<<10), ";") {
		name, value, found := strings.Cut(strings.TrimSpace(pair), "=")
		if name == "a" || name == "c" {
			name += "=" + value
		}
		if found {
			tags = append(tags, name)
		}
	}
	return strings.Join(tags, " ")
}

func isAny(name string, names ...string) bool {
	return slices.ContainsFunc(names, func(other string) bool {
		return len(name) == len(other) && strings.EqualFold(name, other)
	})
}

// readFields finds the order of the fields that only senders write, and the names of those among them.
// Receivers add their fields above or below.
func (s *source) readFields() {
	var order, further, pending []string
	for _, f := range s.Header {
		switch {
		case isAny(f.Name, "From", "Subject", "Content-Type", "Reply-To", "List-Unsubscribe", "X-Mailer", "X-Priority", "Sender"),
			isAny(f.Name, "To") && strings.Contains(f.Value, "@"),
			isAny(f.Name, "Message-ID") && s.messageID != "":
			order, further, pending = append(order, f.Name), append(further, pending...), nil
		case isAny(f.Name, "MIME-Version"):
			order = append(order, f.Name)
		case len(order) > 0 && !isChangedOnTheWay(f.Name):
			pending = append(pending, f.Name)
		}
	}
	s.order, s.furtherFields = strings.Join(order, " "), strings.Join(further, " ")
}

// isChangedOnTheWay reports whether an MTA or a filter may add or drop a field in the middle of a header.
func isChangedOnTheWay(name string) bool {
	lower := strings.ToLower(name)
	return isAny(name, "Date", "To", "Message-ID", "Return-Path", "Bcc", "Resent-Bcc", "Content-Length",
		"Content-Transfer-Encoding", "X-MIME-Autoconverted", "Received", "Authentication-Results",
		"Status", "X-Status", "X-UID", "X-Keywords") ||
		strings.HasPrefix(lower, "x-sought") ||
		strings.HasPrefix(lower, "x-spam")
}

func (s *source) mailer() string {
	name := cmp.Or(s.Header.Get("X-Mailer"), s.Header.Get("User-Agent"))
	if version := strings.IndexAny(name, "0123456789"); version > 0 {
		name = name[:version]
	}
	return strings.TrimSpace(name)
}

// An MTA adds such a date to a message that has none.
var usualDate = regexp.MustCompile(
	`^[A-Z][a-z]{2}, +[0-9]{1,2} [A-Z][a-z]{2} [0-9]{4} [0-9:]{8} ([-+][0-9]{4}( \([-+A-Z0-9]+\))?|GMT)$`,
)

func (s *source) dateShape() string {
	if date := strings.TrimSpace(s.Header.Get("Date")); !usualDate.MatchString(date) {
		return shape(date, false)
	}
	return ""
}

func (s *source) replyTo() string {
	switch value := strings.ToLower(s.Header.Get("Reply-To")); {
	case value == "":
		return ""
	case s.From != "" && strings.Contains(value, s.From):
		return "the From address, as " + addressForm(value)
	default:
		return "at " + s.relation(strings.Trim(domainOf(value), "> "))
	}
}

func (s *source) unsubscribe() string {
	var schemes []string
	for target := range strings.SplitSeq(gram.Cut(s.Header.Get("List-Unsubscribe"), 4<<10), ",") {
		if scheme, _, ok := strings.Cut(strings.TrimSpace(target), ":"); ok && len(scheme) <= len("<mailto") {
			schemes = append(schemes, scheme+":")
		}
	}
	if s.Header.Get("List-Unsubscribe-Post") != "" {
		schemes = append(schemes, "one-click")
	}
	return strings.Join(schemes, " ")
}

func (s *source) envelopeShape() string {
	local, _, _ := strings.Cut(s.envelope, "@")
	if s.envelope != "" && s.envelope == s.From {
		return "as the From address"
	}
	// The recipient's address is often spelled out from the first "=" on.
	if before, _, found := strings.Cut(local, "="); found {
		local = before + "="
	}
	return shape(local, false)
}

// parameter returns a parameter of a Content-Type as it is written, with its quotes.
func parameter(contentType, name string) string {
	for piece := range strings.SplitSeq(contentType, ";") {
		if key, value, _ := strings.Cut(piece, "="); isAny(strings.TrimSpace(key), name) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func (s *source) boundaryShape() string {
	return shape(parameter(s.Header.Get("Content-Type"), "boundary"), true)
}

func (s *source) parts() string {
	var parts []string
	for i, p := range s.Outline.Parts {
		mediaType, _, _ := strings.Cut(p.ContentType, ";")
		part := strings.TrimSpace(strings.TrimSpace(mediaType) + " " + parameter(p.ContentType, "charset"))
		// Sendmail decodes a message that is only plain text, and adds a type to one that has none.
		if p.Encoding != "" && (i > 0 || !isAny(strings.TrimSpace(mediaType), "text/plain")) {
			part += " " + p.Encoding
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func (s *source) ending() string { return s.host[max(0, strings.LastIndexByte(s.host, '.')):] }

func (s *source) fromShape() string {
	if s.host == "" {
		return ""
	}
	local := strings.TrimSuffix(s.From, "@"+s.host)
	return shape(local, false) + "@ and " + strconv.Itoa(strings.Count(s.host, ".")+1) + " labels"
}
