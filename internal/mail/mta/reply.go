package mta

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emersion/go-milter"
)

// Field is a header field. A folded value has bare LFs.
type Field struct{ Name, Value string }

// Reply is what the milter asked for.
type Reply struct {
	Added []Field
	// Removed has a name for each header field removed, in any case.
	Removed []string
	// Dropped lists the recipients removed, without brackets.
	Dropped []string
	// Action is deliver, quarantine, reject, discard or tempfail.
	Action string
	// Reason is the reason for quarantine, or the whole SMTP reply.
	Reason string
}

// Header returns the unfolded value of the first added field of that name, or
// "" if there is none.
func (r Reply) Header(name string) string {
	for _, f := range r.Added {
		if strings.EqualFold(f.Name, name) {
			return strings.TrimSpace(strings.NewReplacer("\r", "", "\n\t", " ", "\n", "").Replace(f.Value))
		}
	}
	return ""
}

// record notes one packet from the milter, and returns errDecided for its last.
func (r *Reply) record(code byte, data []byte) error {
	const progress = 'p'
	text := strings.TrimSuffix(string(data), "\x00")
	switch code {
	case byte(milter.ActAddHeader):
		r.Added = append(r.Added, parseField(text))
	case byte(milter.ActInsertHeader), byte(milter.ActChangeHeader):
		const index = 4
		f := parseField(text[min(index, len(text)):])
		if code == byte(milter.ActChangeHeader) && f.Value == "" {
			r.Removed = append(r.Removed, f.Name)
		} else {
			r.Added = append(r.Added, f)
		}
	case byte(milter.ActDelRcpt):
		r.Dropped = append(r.Dropped, strings.Trim(text, "<>"))
	case byte(milter.ActQuarantine):
		r.Action, r.Reason = "quarantine", text
	case progress, byte(milter.ActAddRcpt), byte(milter.ActReplBody), byte(milter.ActChangeFrom):
		// Valid, but no caller looks at them.
	default:
		return r.decide(milter.ActionCode(code), text)
	}
	return nil
}

func (r *Reply) decide(code milter.ActionCode, text string) error {
	switch code {
	case milter.ActAccept:
		r.Action = cmp.Or(r.Action, "deliver")
	case milter.ActDiscard:
		r.Action = "discard"
	case milter.ActReject:
		r.Action = "reject"
	case milter.ActTempFail:
		r.Action = "tempfail"
	case milter.ActReplyCode:
		r.Action, r.Reason = "reject", strings.ReplaceAll(text, "%%", "%")
		if strings.HasPrefix(text, "4") {
			r.Action = "tempfail"
		}
	default:
		return fmt.Errorf("unknown answer %q", code)
	}
	return errDecided
}

func parseField(text string) Field {
	name, value, _ := strings.Cut(text, "\x00")
	return Field{name, strings.TrimPrefix(value, " ")}
}
