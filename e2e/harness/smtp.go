//go:build e2e

package harness

import (
	"io"
	"net"
	"net/textproto"
	"testing"
	"time"
)

// SMTP is a client's connection to a mail server.
type SMTP struct {
	tb   testing.TB
	text *textproto.Conn
}

// DialSMTP connects to the mail server at HOST:PORT in a network.
func DialSMTP(tb testing.TB, network *Network, address string) *SMTP {
	tb.Helper()
	return dialSMTP(tb, network, new(net.Dialer), address)
}

func dialSMTP(tb testing.TB, network *Network, dialer *net.Dialer, address string) *SMTP {
	tb.Helper()
	var conn net.Conn
	Must(tb, network.Do(func() (err error) {
		conn, err = dialer.Dial("tcp", address)
		return err
	}))
	tb.Cleanup(func() { _ = conn.Close() })
	c := &SMTP{tb: tb, text: textproto.NewConn(patientConn{conn})}
	_, _, err := c.text.ReadResponse(220)
	Must(tb, err)
	c.hello()
	return c
}

// patientConn fails a read that takes longer than Patience.
type patientConn struct{ net.Conn }

func (c patientConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(Patience))
	return c.Conn.Read(p)
}

func (c *SMTP) hello() {
	c.tb.Helper()
	c.Command(250, "EHLO client.example.net")
}

// Command sends one line, whose reply must have the given code.
func (c *SMTP) Command(code int, line string) {
	c.tb.Helper()
	Must(c.tb, c.text.PrintfLine("%s", line))
	if _, _, err := c.text.ReadResponse(code); err != nil {
		c.tb.Fatalf("%s: %v", line, err)
	}
}

// Accepts reports whether the server takes mail for a recipient.
func (c *SMTP) Accepts(recipient string) bool {
	c.tb.Helper()
	c.Envelope()
	Must(c.tb, c.text.PrintfLine("RCPT TO:<%s>", recipient))
	code, _, err := c.text.ReadResponse(0)
	Must(c.tb, err)
	c.Command(250, "RSET")
	return code == 250
}

// Envelope sends MAIL and RCPT, which must be accepted.
func (c *SMTP) Envelope(recipients ...string) {
	c.tb.Helper()
	c.Command(250, "MAIL FROM:<"+Sender+">")
	for _, to := range recipients {
		c.Command(250, "RCPT TO:<"+to+">")
	}
}

// Data sends the message and returns the server's reply to it.
func (c *SMTP) Data(message string) (code int, text string) {
	c.tb.Helper()
	c.Command(354, "DATA")
	w := c.text.DotWriter()
	_, err := io.WriteString(w, message)
	Must(c.tb, err)
	Must(c.tb, w.Close())
	code, text, err = c.text.ReadResponse(0)
	Must(c.tb, err)
	return code, text
}

// Send sends a message, which must be accepted, and returns the reply's text.
func (c *SMTP) Send(message string, recipients ...string) string {
	c.tb.Helper()
	c.Envelope(recipients...)
	code, text := c.Data(message)
	if code != 250 {
		c.tb.Fatalf("message refused: %d %s", code, text)
	}
	return text
}

// Quit ends the connection.
func (c *SMTP) Quit() {
	c.tb.Helper()
	c.Command(221, "QUIT")
	Must(c.tb, c.text.Close())
}
