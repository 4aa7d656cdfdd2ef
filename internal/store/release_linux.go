package store

import "syscall"

// release unmaps the pages of a shared, read-only map until they are next read.
// Failure only costs memory.
func release(addr uintptr, size int64) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, addr, uintptr(size), syscall.MADV_DONTNEED)
}
