package milter

import (
	"log/slog"
	"net/netip"
	"strings"
)

// Rejection is a recipient that the MTA itself refused.
type Rejection struct {
	// Recipient is spelled as those of [Message.Recipients] are.
	Recipient string
	// Client, Login and Sender are as in [Message].
	Client netip.Addr
	Login  string
	Sender string
	// Status is the enhanced status code of the refusal (RFC 3463): 5.1.1 for
	// an unknown user, 5.7.1 for relaying or a blocklist, 4.x.x for now only.
	Status string
	// Text is the start of the MTA's reply. It may quote the client.
	Text string
}

// route is what the macros say about the next recipient.
type route struct {
	failed     bool // {rcpt_mailer} is "error"
	host, addr string
}

// rejects reports whether a failed route is a refusal. The MTA then puts a status
// in place of the host, and its reply in place of the address. Postfix also
// fails the route of every accepted address in a virtual alias domain.
func (r route) rejects(recipient string) bool {
	return strings.Trim(r.host, "0123456789.") == "" && !strings.EqualFold(normalize(r.addr), recipient)
}

// reject tells the server's callback, whose panic must not end the connection.
func (s *session) reject(recipient string, r route) {
	defer func() {
		if v := recover(); v != nil {
			s.svc.warn("panic on a rejected recipient", slog.Any("error", v))
		}
	}()
	s.svc.Rejected(Rejection{
		Recipient: recipient, Client: s.client, Login: s.login, Sender: s.message().sender, Status: r.host, Text: r.addr,
	})
}
