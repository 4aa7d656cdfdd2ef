//go:build !linux

package pipeline

func yieldCore() {}
