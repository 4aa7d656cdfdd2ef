// Package mta plays the MTA's side of the milter protocol, for the demo, tests
// and benchmarks. It offers what Postfix 3 offers and sends what Postfix sends,
// so it can drive any milter.
package mta

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/emersion/go-milter"

	"github.com/sought-milter/sought-milter/internal/mail/socket"
)

const (
	version       = 6
	offerActions  = 0x1ff
	offerProtocol = 0x1fffff
	// timeout bounds connecting and each message.
	timeout  = time.Minute
	hostname = "mx.example.org"
)

// Envelope is what SMTP says about a message.
type Envelope struct {
	// Client is the SMTP client's IP address, or empty if it is unknown.
	Client string
	// Local presents the message as non_smtpd_milters do, whatever Client is.
	Local bool
	// Login is the client's SASL name, if it logged in.
	Login  string
	Sender string
	// QueueID is made up when it is empty.
	QueueID    string
	Recipients []string
}

// Conn is a connection to a milter. It is for one goroutine at a time.
type Conn struct {
	conn     net.Conn
	in       *bufio.Reader
	out      []byte
	protocol milter.OptProtocol
	client   []byte // the latest connect packet
	sent     int
	reply    Reply // to the message being sent
	skipBody bool  // the milter has seen enough of it
}

// Dial connects to the milter at inet:HOST:PORT, inet:PORT@HOST or unix:PATH.
func Dial(address string) (*Conn, error) {
	network, target, err := socket.Parse(address)
	if err != nil {
		return nil, fmt.Errorf("dial milter %s: %w", address, err)
	}
	conn, err := net.DialTimeout(network, target, timeout)
	if err != nil {
		return nil, fmt.Errorf("dial milter %s: %w", address, err)
	}
	c := &Conn{conn: conn, in: bufio.NewReader(conn)}
	if err := c.negotiate(); err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("negotiate with milter %s: %w", address, err)
	}
	return c, nil
}

func (c *Conn) negotiate() error {
	_ = c.conn.SetDeadline(time.Now().Add(timeout))
	var offer []byte
	for _, v := range []uint32{version, offerActions, offerProtocol} {
		offer = binary.BigEndian.AppendUint32(offer, v)
	}
	c.put(milter.CodeOptNeg, offer)
	code, data, err := c.read()
	if err != nil {
		return err
	}
	if code != byte(milter.CodeOptNeg) || len(data) < len(offer) {
		return errors.New("the answer is not the milter protocol")
	}
	c.protocol = milter.OptProtocol(binary.BigEndian.Uint32(data[8:]))
	return nil
}

// Send passes one message, with LF or CRLF line ends, through the milter.
// After an error the connection is of no further use.
func (c *Conn) Send(env Envelope, raw []byte) (Reply, error) {
	c.sent++
	c.reply, c.skipBody = Reply{}, false
	if env.QueueID == "" {
		env.QueueID = fmt.Sprintf("%010X", c.sent)
	}
	_ = c.conn.SetDeadline(time.Now().Add(timeout))

	err := c.connect(env)
	if err == nil {
		err = c.envelope(env)
	}
	if err == nil {
		err = c.content(env.QueueID, raw)
	}
	if err != nil && !errors.Is(err, errDecided) {
		return Reply{}, fmt.Errorf("send message %s to milter: %w", env.QueueID, err)
	}
	c.put(milter.CodeAbort, nil) // Postfix ends every transaction so
	return c.reply, nil
}

// Close says goodbye and hangs up.
func (c *Conn) Close() error {
	c.put(milter.CodeQuit, nil)
	_ = c.flush() // the milter may have gone first
	return c.conn.Close()
}

// connect introduces the client, unless it is that of the last message.
func (c *Conn) connect(env Envelope) error {
	client, err := connectPacket(env)
	if err != nil || bytes.Equal(client, c.client) {
		return err
	}
	c.client = nil // should the milter decide here, it is asked again next time
	c.macros(milter.CodeConn, "j", hostname, "{daemon_name}", hostname, "{daemon_addr}", "127.0.0.1", "v", "Postfix 3")
	if err := c.step(milter.CodeConn, milter.OptNoConnect, milter.OptNoConnReply, client); err != nil {
		return err
	}
	c.macros(milter.CodeHelo)
	if err := c.step(milter.CodeHelo, milter.OptNoHelo, milter.OptNoHeloReply, cstrings("client.example.net")); err != nil {
		return err
	}
	c.client = client
	return nil
}

func connectPacket(env Envelope) ([]byte, error) {
	switch {
	case env.Local:
		return []byte("localhost\x004\x00\x00127.0.0.1\x00"), nil
	case env.Client == "":
		return []byte("unknown\x00U"), nil
	}
	addr, err := netip.ParseAddr(env.Client)
	if err != nil {
		return nil, fmt.Errorf("client address: %w", err)
	}
	family := milter.FamilyInet6
	if addr.Is4() {
		family = milter.FamilyInet
	}
	packet := append(cstrings("["+env.Client+"]"), byte(family))
	packet = binary.BigEndian.AppendUint16(packet, 49152)
	return append(packet, cstrings(env.Client)...), nil
}

func (c *Conn) envelope(env Envelope) error {
	macros := []string{"{mail_addr}", env.Sender, "{mail_host}", hostname, "{mail_mailer}", "smtp"}
	if env.Login != "" {
		macros = append(macros, "{auth_type}", "PLAIN", "{auth_authen}", env.Login)
	}
	c.macros(milter.CodeMail, macros...)
	err := c.step(milter.CodeMail, milter.OptNoMailFrom, milter.OptNoMailReply, cstrings("<"+env.Sender+">"))
	if err != nil {
		return err
	}
	for _, to := range env.Recipients {
		c.macros(milter.CodeRcpt, "{rcpt_addr}", to, "{rcpt_host}", hostname, "{rcpt_mailer}", "virtual")
		if err := c.step(milter.CodeRcpt, milter.OptNoRcptTo, milter.OptNoRcptReply, cstrings("<"+to+">")); err != nil {
			return err
		}
	}
	c.macros(milter.CodeData, "i", env.QueueID)
	if err := c.step(milter.CodeData, milter.OptNoData, milter.OptNoDataReply, nil); err != nil {
		return err
	}
	// In Postfix another process sends the content, so it is a second write.
	return c.flush()
}

func (c *Conn) content(queueID string, raw []byte) error {
	fields, body := split(raw)
	for _, f := range fields {
		if c.protocol&milter.OptHeaderLeadingSpace == 0 && f.Value != "" && f.Value[0] == ' ' {
			f.Value = f.Value[1:]
		}
		c.macros(milter.CodeHeader, "i", queueID)
		if err := c.step(milter.CodeHeader, milter.OptNoHeaders, milter.OptNoHeaderReply, cstrings(f.Name, f.Value)); err != nil {
			return err
		}
	}
	c.macros(milter.CodeEOH, "i", queueID)
	if err := c.step(milter.CodeEOH, milter.OptNoEOH, milter.OptNoEOHReply, nil); err != nil {
		return err
	}
	for len(body) > 0 && !c.skipBody {
		n := min(len(body), milter.MaxBodyChunk)
		c.macros(milter.CodeBody, "i", queueID)
		if err := c.step(milter.CodeBody, milter.OptNoBody, milter.OptNoBodyReply, body[:n]); err != nil {
			return err
		}
		body = body[n:]
	}
	c.macros(milter.CodeEOB, "i", queueID)
	err := c.step(milter.CodeEOB, 0, 0, nil)
	c.reply.Action = cmp.Or(c.reply.Action, "deliver")
	return err
}
