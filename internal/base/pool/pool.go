// Package pool recycles working memory from one message to the next.
package pool

import "sync"

// A Pool is a typed sync.Pool. The zero Pool is ready to use.
type Pool[T any] struct{ items sync.Pool }

// Get returns an item that was put back, or a new zero one.
func (p *Pool[T]) Get() *T {
	if item, ok := p.items.Get().(*T); ok {
		return item
	}
	return new(T)
}

// Put gives an item back. The caller must not use it again.
func (p *Pool[T]) Put(item *T) { p.items.Put(item) }
