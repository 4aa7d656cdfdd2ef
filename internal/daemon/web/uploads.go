package web

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"
)

// An upload may be someone's private mail, so few are kept, briefly, and only in memory.
const (
	maxUploads = 8
	uploadLife = 30 * time.Minute
)

// uploads keeps checked messages for the buttons that learn them.
type uploads struct {
	mu   sync.Mutex
	list []upload // oldest first
}

type upload struct {
	id  string
	raw []byte
}

// add keeps a message and returns its name.
func (u *uploads) add(raw []byte) string {
	id := rand.Text()
	u.mu.Lock()
	defer u.mu.Unlock()
	u.list = append(u.list, upload{id, raw})
	u.list = slices.Delete(u.list, 0, max(len(u.list)-maxUploads, 0))
	time.AfterFunc(uploadLife, func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.list = slices.DeleteFunc(u.list, func(other upload) bool { return other.id == id })
	})
	return id
}

// get returns nil for a message that is no longer kept.
func (u *uploads) get(id string) []byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	if i := slices.IndexFunc(u.list, func(other upload) bool { return other.id == id }); i >= 0 {
		return u.list[i].raw
	}
	return nil
}
