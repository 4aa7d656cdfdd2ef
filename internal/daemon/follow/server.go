package follow

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/emersion/go-sasl"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// A server is an IMAP source, for the length of one pass.
type server struct {
	name           string // its URL
	address        string
	startTLS       bool
	tls            *tls.Config
	user, password string
	down           error // why there is no use in trying further users
}

// A serverError is one that all the users of a source would meet. It names the source.
type serverError struct{ error }

// imapAccounts returns the account of a URL or, with a users file, one for each user.
func imapAccounts(source string, cfg config.Follow) ([]account, error) {
	u, err := url.Parse(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, errors.Unwrap(err)) // the settings allow no password in it
	}
	name := func(user string) string { return u.Scheme + "://" + user + "@" + u.Host }
	s := &server{name: name(u.User.Username()), user: u.User.Username(), startTLS: u.Scheme == "imap"}
	users, err := s.configure(u, cfg)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	var accounts []account
	for _, user := range users {
		accounts = append(accounts, account{name(user), func(ctx context.Context) (mailstore, error) { return s.open(ctx, user) }})
	}
	return accounts, nil
}

// configure reads the files that the source needs, and returns its users.
func (s *server) configure(u *url.URL, cfg config.Follow) (users []string, err error) {
	if u.Hostname() == "" || strings.Trim(u.Path, "/") != "" {
		return nil, errors.New("name a host and no folder; every folder is followed")
	}
	port := "993"
	if s.startTLS {
		port = "143"
	}
	s.address, s.tls = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)), &tls.Config{ServerName: u.Hostname()}
	for key, values := range u.Query() {
		if key != "password_file" {
			return nil, fmt.Errorf("unknown option %q; the only one is password_file", key)
		}
		cfg.PasswordFile, cfg.UsersFile = values[0], ""
	}

	if cfg.PasswordFile == "" {
		return nil, errors.New("there is no password; name a file that holds it with --password-file or follow.password_file")
	}
	content, err := os.ReadFile(cfg.PasswordFile)
	if err != nil {
		return nil, fmt.Errorf("read the password: %w", err)
	}
	line, _, _ := strings.Cut(disk.Text(content), "\n")
	if s.password = strings.TrimSpace(line); s.password == "" {
		return nil, fmt.Errorf("%s has no password on its first line", cfg.PasswordFile)
	}

	if cfg.CAFile != "" {
		if content, err = os.ReadFile(cfg.CAFile); err != nil {
			return nil, fmt.Errorf("read the certificates: %w", err)
		}
		if s.tls.RootCAs = x509.NewCertPool(); !s.tls.RootCAs.AppendCertsFromPEM([]byte(disk.Text(content))) {
			return nil, fmt.Errorf("%s has no certificate in PEM form", cfg.CAFile)
		}
	}
	if cfg.UsersFile == "" {
		return []string{s.user}, nil
	}
	return readUsers(cfg.UsersFile)
}

func readUsers(path string) (users []string, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the users: %w", err)
	}
	for line := range strings.Lines(disk.Text(content)) {
		if words := strings.Fields(line); len(words) > 0 && words[0][0] != '#' {
			user, _, _ := strings.Cut(words[0], ":") // so that Dovecot's passwd-file serves
			users = append(users, user)
		}
	}
	if len(users) == 0 {
		return nil, fmt.Errorf("%s names no user; `doveadm user '*'` lists them", path)
	}
	return users, nil
}

// open logs in as a user.
func (s *server) open(ctx context.Context, user string) (mailstore, error) {
	if s.down != nil {
		return nil, s.down
	}
	c, err := s.dial(ctx)
	if err != nil {
		return nil, s.giveUp(err)
	}
	box := &imapStore{client: c, stop: context.AfterFunc(ctx, func() { _ = c.Close() }), selected: -1}
	if user == s.user {
		err = c.Login(user, s.password).Wait()
	} else {
		err = c.Authenticate(sasl.NewPlainClient(user, s.user, s.password))
	}
	if err == nil {
		return box, nil
	}
	box.close()
	refusal, ok := errors.AsType[*imap.Error](err)
	switch {
	case !ok:
		return nil, s.giveUp(err)
	case refusal.Code == imap.ResponseCodeAuthenticationFailed:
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
	s.down = serverError{fmt.Errorf("%s: %w", s.name, err)}
	return s.down
}

// silence is how long a server may say nothing. Dovecot reports progress well within it.
const silence = 2 * time.Minute

func (s *server) dial(ctx context.Context) (*imapclient.Client, error) {
	raw, err := (&net.Dialer{Timeout: silence}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
	if !s.startTLS {
		conn := tls.Client(impatientConn{raw}, s.tls)
		if err := conn.Handshake(); err != nil {
			return nil, errors.Join(err, raw.Close())
		}
		return imapclient.New(conn, nil), nil
	}
	c, err := imapclient.NewStartTLS(impatientConn{raw}, &imapclient.Options{TLSConfig: s.tls})
	if err != nil {
		return nil, fmt.Errorf("start TLS: %w", err)
	}
	return c, nil
}

// An impatientConn gives every read a deadline. The library would wait for ever for an answer to begin.
type impatientConn struct{ net.Conn }

func (c impatientConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(silence)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}
