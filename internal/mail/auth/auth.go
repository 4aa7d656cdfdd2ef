// Package auth says who sent a message, and how well that is proven.
//
// Proof is always of the From address, the one that a reader sees: a signature
// or a result counts only if its domain is aligned with that address.
package auth

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/render"
)

// Proof is how well a message shows that it comes from its From domain.
type Proof uint8

// The proofs, weakest first.
const (
	None      Proof = iota // no aligned signature, or one that failed
	Unchecked              // an aligned signature that was not or could not be checked: caution, never trust
	Verified
)

func (p Proof) String() string { return [...]string{"none", "unchecked", "verified"}[p] }

// Stored returns the proof of mail that is already in a mailbox, whose keys may
// be long gone. It believes the host that wrote the topmost
// Authentication-Results. Where that is silent, it takes a signature at its word.
func Stored(m *render.Message) Proof {
	from := author(m)
	if from.domain == "" {
		return None
	}
	if proof, found := nearestHop(m.Header, from, func(string) bool { return true }).proof(allMethods); found {
		return proof
	}
	if signed(m.Header, from) {
		return Verified
	}
	return None
}

// A Checker authenticates live mail. It is safe for concurrent use.
type Checker struct {
	hosts   []string
	methods methods
	timeout time.Duration
	keys    *keyCache // nil unless it verifies
}

// NewChecker returns a Checker with an empty cache of keys.
func NewChecker(cfg *config.Config) *Checker {
	c := &Checker{hosts: cfg.Traps.TrustedAuthHosts, timeout: time.Duration(cfg.Senders.Timeout)}
	for _, name := range cfg.Senders.TrustedMethods {
		c.methods |= methodNamed(name)
	}
	if cfg.Senders.VerifyDKIM {
		c.keys = newKeyCache(cfg.Senders.Resolver, c.timeout)
	}
	return c
}

// Claimed returns the proof that needs no DNS: the word of a trusted host, or
// else Unchecked for an aligned signature.
func (c *Checker) Claimed(m *render.Message) Proof {
	if len(c.hosts) == 0 && m.Header.Values(signatureField) == nil {
		return None
	}
	from := author(m)
	if from.domain == "" {
		return None
	}
	if len(c.hosts) > 0 {
		if proof, found := nearestHop(m.Header, from, c.trusts).proof(c.methods); found {
			return proof
		}
	}
	if signed(m.Header, from) {
		return Unchecked
	}
	return None
}

func (c *Checker) trusts(host string) bool {
	return slices.ContainsFunc(c.hosts, func(trusted string) bool { return is(host, trusted) })
}

// Verifies reports whether Verify can tell more than Claimed.
func (c *Checker) Verifies() bool { return c.keys != nil }

// Outage says how the lookups of keys have been failing.
func (c *Checker) Outage() Outage {
	if c.keys == nil {
		return Outage{}
	}
	c.keys.mu.Lock()
	defer c.keys.mu.Unlock()
	return c.keys.outage
}

// Verify settles a claim that is Unchecked, by verifying the aligned signatures
// of raw, which m was rendered from. Any other claim stands. cut says that raw
// lacks the end of the message.
func (c *Checker) Verify(ctx context.Context, m *render.Message, raw []byte, cut bool) Proof {
	if claimed := c.Claimed(m); claimed != Unchecked || cut || !c.Verifies() {
		return claimed
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return verify(raw, author(m), func(name string) ([]string, error) { return c.keys.lookup(ctx, name) })
}

// author returns the domain of the From address. It is empty if there are
// several, since mail clients differ in which one they show.
func author(m *render.Message) origin {
	fields := 0
	for _, f := range m.Header {
		if is(f.Name, "From") {
			if fields++; fields > 1 || severalAddresses(f.Value) {
				return origin{}
			}
		}
	}
	return originOf(m.From)
}

// severalAddresses lets pass an address that is only a display name, quoted or
// not, as in: a@example.org <a@example.org>.
func severalAddresses(value string) bool {
	if strings.Count(value, "@") < 2 {
		return false
	}
	seen, closed := false, false // an address, and the end of one
	for t := range field.Tokens(value) {
		closed = closed || seen && t.Kind == field.Semicolon
		quoted := false
		for i := 0; t.Kind == field.Word && i < len(t.Text); i++ {
			switch c := t.Text[i]; {
			case c == '"':
				quoted = !quoted
			case quoted && c == '\\':
				i++
			case quoted:
			case c == '<' && !closed:
				seen = false
			case c == ',' || c == '>':
				closed = seen
			case c == '@' && seen:
				return true
			case c == '@':
				seen = true
			}
		}
	}
	return false
}

// is compares names in any ASCII case. Equal lengths keep out the letters that
// only Unicode folds, which a verifier that strips forged fields would not.
func is(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }
