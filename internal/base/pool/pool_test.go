package pool

import (
	"runtime"
	"testing"
)

func TestOneItemOutlivesCollectionsAndIsLentOnce(t *testing.T) {
	var p Pool[int]
	item := p.Get()
	p.Put(item)
	runtime.GC()
	runtime.GC()
	if p.Get() != item {
		t.Error("the item was not kept")
	}
	if p.Get() == item {
		t.Error("the item was lent twice")
	}
}
