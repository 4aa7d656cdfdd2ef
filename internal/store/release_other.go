//go:build !linux

package store

// release leaves it to the kernel to reclaim the map's pages, which are clean.
func release(uintptr, int64) {}
