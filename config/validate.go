package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sought-milter/sought-milter/internal/base/address"
)

// Validate reports every bad value by its key. Load does this itself; call it
// again after changing fields. It reads no files.
func (c *Config) Validate() error {
	var errs []error
	for _, s := range c.settings() {
		if err := s.check(); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", s.key, err))
		}
	}
	return errors.Join(errs...)
}

func between[T cmp.Ordered](low, high T) func(T) error {
	return func(v T) error {
		switch {
		case cmp.Less(v, low): // true of NaN too
			return fmt.Errorf("must be at least %v, not %v", low, v)
		case v > high:
			return fmt.Errorf("must be at most %v, not %v", high, v)
		}
		return nil
	}
}

func oneOf(choices ...string) func(string) error {
	return func(v string) error {
		if slices.Contains(choices, v) {
			return nil
		}
		last := len(choices) - 1
		return fmt.Errorf(`must be "%s" or %q, not %q`, strings.Join(choices[:last], `", "`), choices[last], v)
	}
}

func checkScore(v float64) error {
	if v > 0 && !math.IsInf(v, 0) {
		return nil
	}
	return fmt.Errorf("must be a score above 0, not %v", v)
}

func (c *Config) checkSuspect(v float64) error {
	if c.Verdict.Spam > 0 && v > c.Verdict.Spam {
		return fmt.Errorf("must be at most verdict.spam, which is %v, not %v", c.Verdict.Spam, v)
	}
	return nil
}

func checkAddress(pattern string) error {
	_, err := address.Parse([]string{pattern})
	return err
}

func (c *Config) checkNotSpamReport(pattern string) error {
	if slices.ContainsFunc(c.Reports.Spam, func(spam string) bool { return strings.EqualFold(spam, pattern) }) {
		return fmt.Errorf("%q is in reports.spam too; give each label its own address", pattern)
	}
	return nil
}

func checkNotBlank(s string) error {
	if strings.TrimSpace(s) == "" {
		return errors.New("an entry is blank")
	}
	return nil
}

func checkHost(host string) error {
	if host == "" || strings.ContainsFunc(host, unicode.IsSpace) || strings.ContainsAny(host, ",;/*") {
		return fmt.Errorf(`%q is not a host name; write each in full and by itself, such as "mx.example.org"`, host)
	}
	return nil
}

func checkDomain(domain string) error {
	if !strings.Contains(strings.Trim(domain, ". "), ".") || strings.ContainsAny(domain, "@ ") ||
		checkAddress("@"+domain) != nil {
		return fmt.Errorf(`%q is not a domain; write each in full and by itself, such as "mail.example"`, domain)
	}
	return nil
}

func checkResolver(resolver string) error {
	if _, err := netip.ParseAddr(resolver); err == nil || resolver == "" {
		return nil
	}
	if server, err := netip.ParseAddrPort(resolver); err != nil || server.Port() == 0 {
		return fmt.Errorf(`%q is not an IP address with or without a port, such as "127.0.0.1" or "[::1]:5353"`, resolver)
	}
	return nil
}

// checkSource never quotes a URL, in case it holds a password. The follower
// reads the rest of it.
func checkSource(source string) error {
	scheme, rest, isURL := strings.Cut(source, "://")
	if !isURL {
		if _, err := filepath.Match(source, ""); err != nil || strings.TrimSpace(source) == "" {
			return fmt.Errorf(`%q is not a Maildir or a glob of them, such as "/home/*/Maildir"`, source)
		}
		return nil
	}
	at := strings.LastIndexByte(rest, '@')
	switch {
	case scheme != "imaps" && scheme != "imap" || at < 1 || at == len(rest)-1:
		return errors.New("a URL must be imaps://USER@HOST, or imap://USER@HOST for STARTTLS")
	case strings.Contains(rest[:at], ":"):
		return errors.New("a URL may not hold a password; put that in a file, " +
			"and name it with follow.password_file or --password-file")
	}
	return nil
}

func checkMilterListen(listen string) error {
	family, rest, _ := strings.Cut(listen, ":")
	ok := false
	switch family {
	case "unix", "local":
		ok = rest != ""
	case "inet", "inet6":
		port, _, _ := strings.Cut(rest, "@") // Sendmail's order
		ok = isPort(port) || isHostPort(rest)
	}
	if !ok {
		return fmt.Errorf("%q is not inet:HOST:PORT, inet:PORT@HOST or unix:PATH", listen)
	}
	return nil
}

func checkWebListen(listen string) error {
	if listen != "" && !isHostPort(listen) {
		return fmt.Errorf(`%q is not HOST:PORT, such as "127.0.0.1:8895"`, listen)
	}
	return nil
}

func isHostPort(s string) bool {
	_, port, err := net.SplitHostPort(s)
	return err == nil && isPort(port)
}

func isPort(s string) bool {
	_, err := strconv.ParseUint(s, 10, 16)
	return err == nil
}

// checkClusterURL never quotes the URL, which may hold a password. The cluster
// reads the rest of it.
func checkClusterURL(raw string) error {
	if raw == "" {
		return nil
	}
	scheme, rest, _ := strings.Cut(raw, "://")
	if rest == "" || !strings.HasPrefix(scheme, "redis") && scheme != "unix" {
		return errors.New(`must be a Redis URL, such as "redis://HOST:6379" or "rediss://USER:PASSWORD@HOST:6379"`)
	}
	if _, err := url.Parse(raw); err != nil {
		return errors.New("is not a valid URL; percent-encode any of / ? # % in the password")
	}
	return nil
}

// checkAccount accepts a user, a user@domain or an @domain.
func checkAccount(s string) error {
	if s == "" || strings.HasSuffix(s, "@") || strings.Count(s, "@") > 1 || strings.ContainsAny(s, " \t\r\n/*") {
		return fmt.Errorf("%q is not a user, user@domain or @domain", s)
	}
	return nil
}

func (c *Config) checkOneAction(domain string) error {
	lists := 0
	for _, list := range [][]string{c.Domains.Tag, c.Domains.Quarantine, c.Domains.Reject} {
		if slices.ContainsFunc(list, func(other string) bool { return strings.EqualFold(other, domain) }) {
			lists++
		}
	}
	if lists > 1 {
		return fmt.Errorf("%s has more than one action; leave it in one list", domain)
	}
	return nil
}
