package account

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

	down     error // why there is no use in trying further users
	stalls   int   // sessions in a row in which it fell silent
	loggedIn bool  // the password has worked
}

// A ServerError is one that all the users of a source would meet. It names the source.
type ServerError struct{ error }

// imapAccounts returns the account of a URL or, with a users file, one for each user.
func imapAccounts(source string, cfg config.Follow) ([]Account, error) {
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
	var accounts []Account
	for _, user := range users {
		accounts = append(accounts, Account{name(user), user, func(ctx context.Context) (Mail, error) {
			mail := &imapMail{login: func() (*session, error) { return s.login(ctx, user) }}
			var err error
			mail.session, err = mail.login()
			return mail, err
		}})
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
		const cure = "name a file that holds it with --password-file or follow.password_file"
		return nil, errors.New("there is no password; " + cure)
	}
	content, err := os.ReadFile(cfg.PasswordFile)
	if err != nil {
		return nil, fmt.Errorf("read the password: %w", err)
	}
	line, _, _ := strings.Cut(disk.Text(content), "\n")
	s.password = strings.TrimSpace(line)
	if s.password == "" {
		return nil, fmt.Errorf("%s has no password on its first line", cfg.PasswordFile)
	}

	if cfg.CAFile != "" {
		if content, err = os.ReadFile(cfg.CAFile); err != nil {
			return nil, fmt.Errorf("read the certificates: %w", err)
		}
		s.tls.RootCAs = x509.NewCertPool()
		if !s.tls.RootCAs.AppendCertsFromPEM([]byte(disk.Text(content))) {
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
