// Package pool recycles working memory from one message to the next.
package pool

import (
	"sync"
	"sync/atomic"
)

// A Pool is a typed sync.Pool that always holds on to one item. A sync.Pool alone
// keeps items apart by thread and lets them go at each collection, so a server
// that judges one message at a time made a quarter of its garbage regrowing them.
// The zero Pool is ready to use.
type Pool[T any] struct {
	kept atomic.Pointer[T]
	rest sync.Pool
}

// Get returns an item that was put back, or a new zero one.
func (p *Pool[T]) Get() *T {
	if item := p.kept.Swap(nil); item != nil {
		return item
	}
	if item, ok := p.rest.Get().(*T); ok {
		return item
	}
	return new(T)
}

// Put gives an item back. The caller must not use it again.
func (p *Pool[T]) Put(item *T) {
	if !p.kept.CompareAndSwap(nil, item) {
		p.rest.Put(item)
	}
}
