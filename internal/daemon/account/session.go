package account

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/emersion/go-sasl"
)

// silence is how long a server may say nothing. Dovecot reports progress every 15 seconds.
// Tests shorten it.
var silence = 30 * time.Second

// mostStalls is how many users in a row a server may fall silent for, before the rest are not tried.
const mostStalls = 2

// A session is a logged-in connection.
type session struct {
	server   *server
	client   *imapclient.Client
	conn     *impatientConn
	stop     func() bool
	selected selection
}

// A selection is the folder that a session has open.
type selection struct {
	folder   string
	readOnly bool
	validity uint32
}

func (s *session) stalled() bool { return s.conn.stalled.Load() }

// explain puts the server's silence in the place of the error that came of it.
func (s *session) explain(err error) error {
	if s.stalled() {
		return fmt.Errorf("the server said nothing for %v", silence)
	}
	return err
}

func (s *session) Close() {
	s.server.stalls++
	if !s.stalled() {
		s.server.stalls = 0
		s.conn.expect(true)
		_ = s.client.Logout().Wait() // a courtesy to the server's log
	}
	s.stop()
	_ = s.client.Close()
}

func (s *server) login(ctx context.Context, user string) (*session, error) {
	if s.down == nil && s.stalls >= mostStalls {
		cause := fmt.Errorf("the server fell silent for %d users in a row, so the rest wait for the next pass", s.stalls)
		_ = s.giveUp(cause)
	}
	if s.down != nil {
		return nil, s.down
	}
	ses, err := s.dial(ctx)
	if err != nil {
		return nil, s.giveUp(err)
	}
	if user == s.user {
		err = ses.client.Login(user, s.password).Wait()
	} else {
		err = ses.client.Authenticate(sasl.NewPlainClient(user, s.user, s.password))
	}
	if err == nil {
		// The library sends names as UTF-8 to a server that only offers IMAP4rev2. Enabling
		// it is no cure: the library would then fail on every name with an ampersand.
		if caps := ses.client.Caps(); caps.Has(imap.CapIMAP4rev1) {
			delete(caps, imap.CapIMAP4rev2)
		}
		s.loggedIn = true
		return ses, nil
	}
	defer ses.Close()
	refusal, refused := errors.AsType[*imap.Error](err)
	switch {
	case ses.stalled():
		return nil, fmt.Errorf("log in: %w", ses.explain(err))
	case !refused:
		return nil, errors.New("the server closed the connection at the login, " +
			"as Dovecot does for a user whom it does not know")
	case refusal.Code == imap.ResponseCodeAuthenticationFailed && !s.loggedIn:
		// Trying it for every user would only get this host locked out.
		return nil, s.giveUp(fmt.Errorf("the server refused the user name or password: %s", refusal.Text))
	default:
		return nil, fmt.Errorf("the server refused the login: %s", refusal.Text)
	}
}

func (s *server) giveUp(err error) error {
	if errors.As(err, new(x509.UnknownAuthorityError)) {
		err = fmt.Errorf("%w; if it is your own, name it with --ca-file or follow.ca_file", err)
	} else if errors.As(err, new(tls.RecordHeaderError)) {
		err = fmt.Errorf("%w; for a port with STARTTLS, write imap://", err)
	}
	s.down = ServerError{fmt.Errorf("%s: %w", s.name, err)}
	return s.down
}

// dial returns a session in which the server has sent its greeting.
func (s *server) dial(ctx context.Context) (*session, error) {
	raw, err := (&net.Dialer{Timeout: silence}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	ses := &session{
		server: s,
		conn:   &impatientConn{Conn: raw},
		stop:   context.AfterFunc(ctx, func() { _ = raw.Close() }),
	}
	ses.conn.expect(true)
	if s.startTLS {
		if ses.client, err = imapclient.NewStartTLS(ses.conn, &imapclient.Options{TLSConfig: s.tls}); err != nil {
			err = fmt.Errorf("start TLS: %w", err)
		}
	} else {
		conn := tls.Client(ses.conn, s.tls)
		if err = conn.Handshake(); err == nil {
			ses.client = imapclient.New(conn, nil)
			err = ses.client.WaitGreeting()
		}
	}
	if err != nil {
		ses.stop()
		_ = raw.Close()
		return nil, ses.explain(err)
	}
	return ses, nil
}

// An impatientConn closes itself when an answer is overdue. The library would wait for ever for one to begin.
type impatientConn struct {
	net.Conn
	expecting, stalled atomic.Bool
}

// expect starts or stops the clock. It stands while the delay is ours.
func (c *impatientConn) expect(answer bool) {
	var deadline time.Time
	c.expecting.Store(answer)
	if answer {
		deadline = time.Now().Add(silence)
	}
	_ = c.Conn.SetReadDeadline(deadline) // it fails only once closed
}

// SetReadDeadline ignores the library's deadlines.
func (*impatientConn) SetReadDeadline(time.Time) error { return nil }

func (c *impatientConn) Read(p []byte) (int, error) {
	for {
		n, err := c.Conn.Read(p)
		overdue := errors.Is(err, os.ErrDeadlineExceeded)
		switch expecting := c.expecting.Load(); {
		case overdue && !expecting:
			c.expect(false)
			continue
		case overdue:
			c.stalled.Store(true)
			_ = c.Close()
		case expecting:
			_ = c.Conn.SetReadDeadline(time.Now().Add(silence))
		}
		return n, err
	}
}
