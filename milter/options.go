package milter

import (
	"encoding/binary"
	"fmt"

	gomilter "github.com/emersion/go-milter"
)

const (
	maxVersion = 6

	wantActions = gomilter.OptAddHeader | gomilter.OptChangeHeader | gomilter.OptRemoveRcpt | gomilter.OptQuarantine |
		gomilter.OptSetSymList

	// Nothing is decided before the end of a message, and each answer spared
	// is a round trip spared. A DKIM signature may cover the space after a
	// field's colon (RFC 6376 section 3.4.1).
	wantProtocol = gomilter.OptNoHelo | gomilter.OptNoData | gomilter.OptNoUnknown | gomilter.OptNoEOH |
		gomilter.OptNoConnReply | gomilter.OptNoMailReply | gomilter.OptNoRcptReply |
		gomilter.OptNoHeaderReply | gomilter.OptNoBodyReply | gomilter.OptHeaderLeadingSpace

	// wantMacros replaces the MTA's own lists, which an admin may have cut
	// down. Each is a 32-bit stage and names: MAIL, RCPT, the end of the message.
	// The mailer comes first, since it says how to read the other two.
	wantMacros = "\x00\x00\x00\x02i {auth_authen}\x00" +
		"\x00\x00\x00\x03{rcpt_mailer} {rcpt_host} {rcpt_addr}\x00" +
		"\x00\x00\x00\x05i\x00"
)

// negotiate answers the MTA's version, actions and protocol flags with the
// part of each that we use.
func (s *session) negotiate(offer []byte) error {
	if len(offer) < 12 {
		return fmt.Errorf("%w: options of %d bytes", errGarbage, len(offer))
	}
	order := binary.BigEndian
	s.negotiated = true
	s.actions = wantActions & gomilter.OptAction(order.Uint32(offer[4:]))
	s.protocol = wantProtocol
	macros := s.actions&gomilter.OptSetSymList != 0
	// Only the macros tell a rejected recipient from an accepted one.
	if macros && s.svc.Rejected != nil {
		s.protocol |= gomilter.OptRcptRej
	}
	s.protocol &= gomilter.OptProtocol(order.Uint32(offer[8:]))

	reply := make([]byte, 12, 12+len(wantMacros))
	order.PutUint32(reply[0:], min(order.Uint32(offer), maxVersion))
	order.PutUint32(reply[4:], uint32(s.actions))
	order.PutUint32(reply[8:], uint32(s.protocol))
	if macros {
		reply = append(reply, wantMacros...)
	}
	s.wire.put(byte(gomilter.CodeOptNeg), reply)
	return nil
}

// keepsSpace reports whether header values pass as they are written. If not, the
// MTA takes a space from the start of each of its own, and adds one to ours.
func (s *session) keepsSpace() bool { return s.protocol&gomilter.OptHeaderLeadingSpace != 0 }
