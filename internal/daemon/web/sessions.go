package web

import (
	"crypto/rand"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	sessionLife = 12 * time.Hour // a working day: longer leaves more forgotten tabs open
	maxSessions = 100
)

// A session is one browser's login.
type session struct {
	id, csrf string
	token    string // the one it logged in with
	ends     time.Time
	feedback feedback
}

type sessions struct {
	mu   sync.Mutex
	list []*session // oldest first
}

func (ss *sessions) start(token string, now time.Time) *session {
	s := &session{id: rand.Text(), csrf: rand.Text(), token: token, ends: now.Add(sessionLife)}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.list = append(ss.list, s)
	ss.list = ss.list[max(len(ss.list)-maxSessions, 0):]
	return s
}

func (ss *sessions) find(id string, now time.Time) *session {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	for _, s := range ss.list {
		if sameSecret(s.id, id) && now.Before(s.ends) {
			return s
		}
	}
	return nil
}

func (ss *sessions) end(s *session) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	ss.list = slices.DeleteFunc(ss.list, func(other *session) bool { return other == s })
}

// No token can be guessed at any rate. These limits keep guesses out of the log.
const (
	maxAttempts   = 10 // by one client in one window
	attemptWindow = time.Minute
	maxClients    = 100 // further clients in a window share one allowance
)

// attempts counts the logins that have not succeeded.
type attempts struct {
	mu     sync.Mutex
	since  time.Time
	counts map[netip.Addr]int
}

// allow counts an attempt and reports whether it may go ahead.
func (a *attempts) allow(client netip.Addr, now time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.counts == nil || now.Sub(a.since).Abs() >= attemptWindow {
		a.since, a.counts = now, map[netip.Addr]int{}
	}
	if a.counts[client] == 0 && len(a.counts) >= maxClients {
		client = netip.Addr{}
	}
	a.counts[client]++
	return a.counts[client] <= maxAttempts
}

func (a *attempts) succeeded(client netip.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.counts, client)
}
