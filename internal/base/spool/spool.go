// Package spool keeps texts in a temporary file, to be read back in any order.
package spool

import (
	"errors"
	"fmt"
	"os"
)

// A Spool numbers its texts from 0. Load is safe for concurrent use.
type Spool struct {
	file    *os.File
	offsets []int64 // where each text starts, and where the last ends
}

// New returns an empty Spool.
func New() (*Spool, error) {
	file, err := os.CreateTemp("", "sought-spool-")
	if err != nil {
		return nil, fmt.Errorf("make a temporary file: %w; set TMPDIR to a folder that can be written to", err)
	}
	// Unlinked at once, so that private mail is not left behind however we end.
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Spool{file, []int64{0}}, nil
}

// Add appends a text.
func (s *Spool) Add(text []byte) error {
	n, err := s.file.Write(text)
	s.offsets = append(s.offsets, s.offsets[len(s.offsets)-1]+int64(n))
	return err
}

// Load returns the nth text.
func (s *Spool) Load(n int) ([]byte, error) {
	text := make([]byte, s.offsets[n+1]-s.offsets[n])
	_, err := s.file.ReadAt(text, s.offsets[n])
	return text, err
}

// Close frees the file.
func (s *Spool) Close() error { return s.file.Close() }
