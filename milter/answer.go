package milter

import (
	"cmp"
	"errors"
	"strings"

	gomilter "github.com/emersion/go-milter"
)

// maxReason keeps an SMTP reply within its 512 bytes (RFC 5321 section
// 4.5.3.1.5), even with every character doubled.
const maxReason = 240

// answer sends the changes that r asks for, as far as the MTA allows them, and
// then the final word on the message.
//
// The library takes a new 4 KiB buffer for each packet, which was nearly half of
// a message's garbage. So it is left only the changes that few messages get.
func (s *session) answer(m *gomilter.Modifier, d *draft, r Result) error {
	reason := cmp.Or(plain(r.Reason, maxReason), "Message judged to be spam")
	switch r.Action {
	case Reject:
		// Both MTAs read the text as a printf format.
		text := "550 5.7.1 " + strings.ReplaceAll(reason, "%", "%%")
		s.wire.put(byte(gomilter.ActReplyCode), []byte(text+"\x00"))
		return nil
	case Discard:
		s.wire.put(byte(gomilter.ActDiscard), nil)
		return nil
	}

	var err error
	if s.actions&gomilter.OptChangeHeader != 0 {
		// Postfix renumbers the rest after each removal and Sendmail does
		// not. From the last one down, they agree.
		for name, count := range d.forged {
			for i := count; i > 0; i-- {
				err = errors.Join(err, m.ChangeHeader(i, name, ""))
			}
		}
	}
	if s.actions&gomilter.OptAddHeader != 0 {
		gap := "\x00"
		if s.keepsSpace() {
			gap = "\x00 "
		}
		for _, h := range r.Headers {
			if validName(h.Name) {
				s.wire.put(byte(gomilter.ActAddHeader), []byte(h.Name+gap+h.format()+"\x00"))
			}
		}
	}
	if s.actions&gomilter.OptRemoveRcpt != 0 {
		for _, i := range r.Drop {
			if 0 <= i && i < len(d.recipients) {
				err = errors.Join(err, m.DeleteRecipient(d.recipients[i]))
			}
		}
	}
	if s.actions&gomilter.OptQuarantine != 0 && r.Action == Quarantine {
		err = errors.Join(err, m.Quarantine(reason))
	}
	s.wire.put(byte(gomilter.ActAccept), nil)
	return err
}
