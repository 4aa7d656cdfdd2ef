package cluster

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
)

// A server says how to reach Redis.
type server struct {
	addresses []string // Redis's own, which may be a socket's path, or those of the Sentinels
	master    string   // the name that the Sentinels know it by
	db        int
	tls       *tls.Config

	login, sentinelLogin login
}

type login struct{ user, password string }

// options are those of a URL's query that have not been taken yet.
type options url.Values

func (o options) take(name string) string {
	defer delete(o, name)
	return url.Values(o).Get(name)
}

// parseURL reads the forms that docs/cluster.md gives. Its errors quote nothing
// but file names, since a password with a stray delimiter can land in any part.
func parseURL(raw string) (*server, error) {
	const encode = "percent-encode any of @ / ? # % & + ; in a password"
	u, err := url.Parse(raw)
	if err != nil || u.Fragment != "" || u.Scheme != "unix" && strings.Contains(u.Path, "@") {
		return nil, errors.New("not a valid URL; " + encode)
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, errors.New("its options are not valid; " + encode)
	}
	s, o := new(server), options(query)
	if err := s.locate(u, o); err != nil {
		return nil, err
	}
	password, _ := u.User.Password()
	if s.login, err = readLogin(u.User.Username(), password, o.take("password_file")); err != nil {
		return nil, err
	}
	if strings.HasPrefix(u.Scheme, "rediss") {
		if s.tls, err = readTLS(o); err != nil {
			return nil, err
		}
	}
	if len(o) > 0 {
		return nil, errors.New("an option does not fit; any URL takes db and password_file, " +
			"rediss takes ca_file, cert_file, cert_key_file and server_name, " +
			"and +sentinel takes sentinel, sentinel_user, sentinel_password and sentinel_password_file")
	}
	return s, nil
}

// locate sets where the data is.
func (s *server) locate(u *url.URL, o options) (err error) {
	db, path := o.take("db"), strings.Trim(u.Path, "/")
	switch u.Scheme {
	case "redis", "rediss":
		db = cmp.Or(db, path)
		err = s.addAddress(u.Host, "6379")
	case "redis+sentinel", "rediss+sentinel":
		err = s.locateSentinels(u.Host, path, o)
	case "unix":
		if s.addresses = []string{u.Path}; u.Host != "" || path == "" {
			err = errors.New("no full path to a socket; write unix:///run/redis/redis-server.sock")
		}
	default:
		err = errors.New("unknown scheme; use redis, rediss, redis+sentinel, rediss+sentinel or unix")
	}
	if err != nil {
		return err
	}
	if s.db, err = strconv.Atoi(cmp.Or(db, "0")); err != nil || s.db < 0 {
		return errors.New("the database must be a number, as in redis://HOST:6379/2")
	}
	return nil
}

func (s *server) locateSentinels(first, master string, o options) (err error) {
	if s.master = master; master == "" || strings.Contains(master, "/") {
		return errors.New("the path must be the master's name, as in redis+sentinel://HOST:26379/mymaster")
	}
	for _, address := range append([]string{first}, o["sentinel"]...) {
		if err := s.addAddress(address, "26379"); err != nil {
			return err
		}
	}
	delete(o, "sentinel")
	s.sentinelLogin, err = readLogin(o.take("sentinel_user"), o.take("sentinel_password"), o.take("sentinel_password_file"))
	return err
}

func (s *server) addAddress(address, defaultPort string) error {
	u, err := url.Parse("//" + address)
	if err != nil || u.Hostname() == "" || u.Host != address || strings.Contains(address, ",") {
		return errors.New("a server must be one HOST or HOST:PORT; " +
			"give further Sentinels as ?sentinel=HOST:PORT&sentinel=HOST:PORT")
	}
	port := cmp.Or(u.Port(), defaultPort)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return errors.New("a port must be from 1 to 65535")
	}
	s.addresses = append(s.addresses, net.JoinHostPort(u.Hostname(), port))
	return nil
}

func readLogin(user, password, file string) (_ login, err error) {
	if file != "" {
		if password, err = readSecret(file); err != nil {
			return login{}, fmt.Errorf("read the password: %w", err)
		}
	}
	// The client would quietly go on as Redis's default user.
	if user != "" && password == "" {
		return login{}, errors.New("a user has no password; write USER:PASSWORD@HOST, or :PASSWORD@HOST for a password alone")
	}
	return login{user, password}, nil
}

func readTLS(o options) (*tls.Config, error) {
	// With no ServerName, each server is checked against the address it is dialled at.
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: o.take("server_name")}
	if file := o.take("ca_file"); file != "" {
		pem, err := os.ReadFile(file)
		if err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("ca_file: %s has no certificate in PEM form", file)
		}
	}
	if cert, key := o.take("cert_file"), o.take("cert_key_file"); cert != "" || key != "" {
		pair, err := tls.LoadX509KeyPair(cert, cmp.Or(key, cert))
		if err != nil {
			return nil, fmt.Errorf("cert_file and cert_key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
