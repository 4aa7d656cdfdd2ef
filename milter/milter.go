// Package milter speaks the mail filter protocol of Postfix and Sendmail. It
// hands each message to a [Handler] as an envelope and bytes, and turns the
// [Result] into header changes and an action.
//
// Whatever the Handler does, two things hold. Incoming header fields whose
// names start with X-Sought are removed, so that a sender cannot forge a
// verdict. And a failure on this side delivers the message, marked
//
//	X-Sought-Status: skipped, reason=error|panic|timeout|overload
//
// Mail from a logged-in client is on its way out, and gets no such mark.
//
// Memory is bounded for each message and for all messages together. Past
// either bound a message is cut, never held up.
package milter

import (
	"context"
	"net/netip"
	"time"
)

// Message is one mail as the MTA presented it.
type Message struct {
	// QueueID is the MTA's name for the message in its log.
	QueueID string
	// Client is the SMTP client's address, never IPv4-mapped. It is invalid
	// when the MTA does not know it.
	Client netip.Addr
	// Local marks mail submitted on this machine without SMTP.
	Local bool
	// Login is the name under which the client authenticated, if it did.
	Login string
	// Sender is the envelope sender, empty for the null sender.
	Sender string
	// Recipients are the accepted envelope recipients without brackets,
	// quotes, source route or trailing dot. Case is kept.
	Recipients []string
	// Raw is the header, less its X-Sought fields, and the body, with CRLF
	// line ends. From version 6 of the protocol on, the white space after each
	// colon is the sender's own. It is valid only until the Handler returns.
	Raw []byte
	// Cut reports that Raw is only the start of the message.
	Cut bool
}

// Header is a field to add to a message.
type Header struct {
	Name  string
	Value string
	// Quote is untrusted text to append to Value in double quotes. It is
	// cleaned, shortened and encoded as a header field requires.
	Quote string
}

// Action is what the MTA should do with a message.
type Action uint8

const (
	// Deliver leaves delivery to the MTA.
	Deliver Action = iota
	// Quarantine accepts the message into the MTA's hold queue.
	Quarantine
	// Reject refuses the message with a permanent SMTP error.
	Reject
	// Discard accepts the message and drops it, for every recipient.
	Discard
)

// Result is a Handler's decision. The zero value delivers the message.
type Result struct {
	Headers []Header
	Action  Action
	// Reason explains Quarantine to the admin and Reject to the sender.
	Reason string
	// Drop lists the indexes of [Message.Recipients] to remove.
	Drop []int
}

// Handler judges a message. It is called from many goroutines at once. Its
// context is cancelled at [Limits.MessageTimeout], not when the server shuts down.
type Handler func(ctx context.Context, m *Message) (Result, error)

// Limits bounds what a peer can cost. A zero field takes its default.
type Limits struct {
	// MaxBytes is how much of a message is kept. The default is 10 MiB.
	MaxBytes int
	// MaxConnections is how many connections are served at once. One more
	// takes the place of the longest idle. The default is 1,024.
	MaxConnections int
	// IdleTimeout is how long the MTA may take over one command, or over the
	// content of one message. It is silent all the while a slow SMTP client
	// uploads, so the default is an hour.
	IdleTimeout time.Duration
	// MessageTimeout is how long the Handler may take. The default is 10 s.
	MessageTimeout time.Duration
}

func (l Limits) withDefaults() Limits {
	if l.MaxBytes <= 0 {
		l.MaxBytes = 10 << 20
	}
	if l.MaxConnections <= 0 {
		l.MaxConnections = 1024
	}
	if l.IdleTimeout <= 0 {
		l.IdleTimeout = time.Hour
	}
	if l.MessageTimeout <= 0 {
		l.MessageTimeout = 10 * time.Second
	}
	return l
}
