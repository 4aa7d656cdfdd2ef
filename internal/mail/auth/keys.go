package auth

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"
)

// Go's resolver does not tell a record's TTL, so answers are kept for fixed times.
const (
	keepKey     = time.Hour        // how long a revoked key may still pass
	keepMissing = 5 * time.Minute  // how long a new key may still fail
	keepFailure = 30 * time.Second // spares further mail the wait for a dead server
	maxKeys     = 4096
	maxKeyBytes = 2 << 10 // an RSA key of 8,192 bits; a longer one is costly to use
)

// A keyCache looks up DKIM keys, each once however many messages wait for it.
type keyCache struct {
	resolver *net.Resolver
	timeout  time.Duration
	now      func() time.Time

	mu      sync.Mutex
	answers map[string]*answer
	outage  Outage
}

// An Outage is the lookups that have failed since the last one that was answered.
type Outage struct {
	Failures int
	Silent   bool // the name server gave no answer at all
	Last     time.Time
	Cause    string
}

// Ongoing reports whether the fault seems to be the site's own, and not one sender's.
func (o Outage) Ongoing(now time.Time) bool {
	return (o.Silent || o.Failures >= 3) && now.Sub(o.Last) < time.Hour
}

type answer struct {
	ready   chan struct{} // closed once the rest is set
	records []string
	err     error
	expires time.Time
}

// newKeyCache asks server, or the system's servers if that is empty.
func newKeyCache(server string, timeout time.Duration) *keyCache {
	resolver := &net.Resolver{PreferGo: true}
	if addr, err := netip.ParseAddr(server); err == nil {
		server = netip.AddrPortFrom(addr, 53).String()
	}
	if server != "" {
		resolver.Dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, server)
		}
	}
	return &keyCache{resolver: resolver, timeout: timeout, now: time.Now, answers: map[string]*answer{}}
}

// lookup returns the TXT records of name: none if it does not exist. Every error
// is a temporary one.
func (c *keyCache) lookup(ctx context.Context, name string) ([]string, error) {
	if ctx.Err() != nil {
		return nil, unavailable(name, ctx.Err())
	}
	a := c.answerFor(strings.ToLower(name))
	select {
	case <-a.ready:
		return a.records, a.err
	case <-ctx.Done():
		return nil, unavailable(name, ctx.Err())
	}
}

func (c *keyCache) answerFor(name string) *answer {
	c.mu.Lock()
	defer c.mu.Unlock()
	if a := c.answers[name]; a != nil && (a.expires.IsZero() || c.now().Before(a.expires)) {
		return a
	}
	for other := range c.answers { // in random order
		if len(c.answers) < maxKeys {
			break
		}
		delete(c.answers, other)
	}
	a := &answer{ready: make(chan struct{})}
	c.answers[name] = a
	go c.fetch(name, a)
	return a
}

// fetch has a deadline of its own, as it serves more than the message that began it.
func (c *keyCache) fetch(name string, a *answer) {
	ctx, cancel := context.WithTimeout(context.Background(), c.timeout)
	defer cancel()
	records, err := c.resolver.LookupTXT(ctx, name+".") // the dot keeps search domains out

	c.mu.Lock()
	defer c.mu.Unlock()
	defer close(a.ready)
	before := c.outage
	c.outage = Outage{}
	switch dns, ok := errors.AsType[*net.DNSError](err); {
	case len(strings.Join(records, "")) > maxKeyBytes:
		a.err, a.expires = unavailable(name, errors.New("the key is too long")), c.now().Add(keepFailure)
	case err == nil:
		a.records, a.expires = records, c.now().Add(keepKey)
	case ok && dns.IsNotFound:
		a.expires = c.now().Add(keepMissing)
	default:
		a.err, a.expires = unavailable(name, err), c.now().Add(keepFailure)
		c.outage = Outage{Failures: before.Failures + 1, Silent: true, Last: c.now(), Cause: err.Error()}
		if ok {
			c.outage.Silent, c.outage.Cause = dns.Err != "server misbehaving", dns.Err // Go's words for SERVFAIL
		}
	}
}

func unavailable(name string, err error) error {
	return &net.DNSError{Err: err.Error(), Name: name, IsTemporary: true}
}
