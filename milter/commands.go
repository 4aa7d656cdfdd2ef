package milter

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"

	gomilter "github.com/emersion/go-milter"
)

const (
	// codeUnknown reports an SMTP command that the MTA did not know.
	codeUnknown gomilter.Code = 'U'

	// maxMacro bounds a queue id, a login or a reply, which go into the log.
	maxMacro = 256
)

// nextCommand reads on until it has a packet for go-milter, and appends that
// to dst. It deals itself with those that the library would get wrong:
//
//   - options, which it does not mask with what the MTA offers;
//   - the client, whose address it loses in Sendmail's IPv6 form;
//   - macros, of which it keeps only the latest packet;
//   - content, which it copies several times and keeps without bound.
func (s *session) nextCommand(dst []byte) ([]byte, error) {
	for {
		// The content gets one allowance in all, so that a peer cannot hold
		// its memory for ever by trickling it.
		if s.draft == nil || !s.draft.started {
			s.wire.allow(s.limits.IdleTimeout)
		}
		code, err := s.wire.next()
		if err != nil {
			return dst, err
		}
		if !s.negotiated && code != gomilter.CodeOptNeg {
			return dst, fmt.Errorf("%w: command %q before the options", errGarbage, code)
		}
		data, err := s.wire.take()
		if err != nil {
			return dst, err
		}

		switch code {
		case gomilter.CodeMail, gomilter.CodeRcpt, gomilter.CodeAbort, gomilter.CodeQuit,
			gomilter.CodeHelo, gomilter.CodeData, gomilter.CodeEOH:
			return appendPacket(dst, byte(code), data), nil
		case gomilter.CodeEOB:
			err = s.body(data) // it may carry the last of the body
			return appendPacket(dst, byte(code), nil), err
		case gomilter.CodeOptNeg:
			err = s.negotiate(data)
		case gomilter.CodeConn:
			s.connect(data)
			s.proceed(gomilter.OptNoConnReply)
		case gomilter.CodeQuitNewConn:
			s.connect(nil)
		case gomilter.CodeMacro:
			s.macros(data)
		case gomilter.CodeHeader:
			err = s.header(data)
			s.proceed(gomilter.OptNoHeaderReply)
		case gomilter.CodeBody:
			err = s.body(data)
			s.proceed(gomilter.OptNoBodyReply)
		case codeUnknown:
			s.proceed(gomilter.OptNoUnknownReply)
		default:
			err = fmt.Errorf("%w: command %q", errGarbage, code)
		}
		if err != nil {
			return dst, err
		}
	}
}

// connect reads a host name, a family and, for the internet's, a port and an
// address. What cannot be read leaves the client unknown.
func (s *session) connect(data []byte) {
	s.endMessage()
	s.client, s.local = netip.Addr{}, false
	host, rest := cutString(data)
	if len(rest) == 0 {
		return
	}
	switch gomilter.ProtoFamily(rest[0]) {
	case gomilter.FamilyUnix:
		s.local = true
	case gomilter.FamilyUnknown:
		s.local = string(host) == "localhost" // Sendmail reading standard input
	case gomilter.FamilyInet, gomilter.FamilyInet6:
		if len(rest) < 3 {
			return
		}
		text, _ := cutString(rest[3:])
		addr, _ := netip.ParseAddr(strings.TrimPrefix(string(text), "IPv6:"))
		s.client = addr.Unmap().WithZone("")
		// Postfix shows non_smtpd_milters a loopback client on port 0.
		s.local = s.client.IsLoopback() && binary.BigEndian.Uint16(rest[1:]) == 0
	}
}

// macros reads the code of the step they belong to, then names and values.
// Sendmail gives the queue id at MAIL only, and Postfix at any step but that.
func (s *session) macros(data []byte) {
	if len(data) == 0 {
		return
	}
	if gomilter.Code(data[0]) == gomilter.CodeMail {
		s.queueID, s.login = "", ""
	}
	s.route = route{}
	for data = data[1:]; len(data) > 0; {
		var name, value []byte
		name, data = cutString(data)
		value, data = cutString(data)
		value = value[:min(len(value), maxMacro)]
		switch string(name) {
		case "i", "{i}":
			if s.queueID != string(value) { // Postfix repeats it for each header field
				s.queueID = string(value)
			}
		case "{auth_authen}":
			s.login = string(value)
		case "{rcpt_mailer}":
			s.route.failed = string(value) == "error" && s.protocol&gomilter.OptRcptRej != 0
		case "{rcpt_host}":
			if s.route.failed {
				s.route.host = string(value)
			}
		case "{rcpt_addr}":
			if s.route.failed {
				s.route.addr = string(value)
			}
		}
	}
}

// header takes one field, of which data is the start.
func (s *session) header(data []byte) (err error) {
	d := s.message()
	name, value := cutString(data)
	if !d.startField(name) {
		return nil
	}
	if !s.keepsSpace() {
		d.write([]byte(" "))
	}
	d.addValue(value)
	for s.wire.left > 0 && err == nil {
		value, err = s.wire.take()
		d.addValue(value)
	}
	d.write([]byte("\r\n"))
	return err
}

// body takes one chunk, of which data is the start.
func (s *session) body(data []byte) (err error) {
	d := s.message()
	d.addBody(data)
	for s.wire.left > 0 && err == nil {
		data, err = s.wire.take()
		d.addBody(data)
	}
	return err
}

// cutString splits data after its first NUL-terminated string. It runs several times
// for each header field, and bytes.Cut is slower.
func cutString(data []byte) (s, rest []byte) {
	if end := bytes.IndexByte(data, 0); end >= 0 {
		return data[:end], data[end+1:]
	}
	return data, nil
}
