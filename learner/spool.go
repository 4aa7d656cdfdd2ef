package learner

import (
	"errors"
	"fmt"
	"os"
)

// A spool keeps a Search's texts on disk, since only a few are quoted in the end.
// In memory they were a third of all that it held.
type spool struct {
	file    *os.File
	offsets []int64 // where each text starts, and where the last ends
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "sought-seek-")
	if err != nil {
		return nil, fmt.Errorf("make a temporary file: %w; set TMPDIR to a folder that can be written to", err)
	}
	// Unlinked at once, so that nothing is left behind however we end.
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &spool{file, []int64{0}}, nil
}

func (s *spool) add(text string) error {
	n, err := s.file.WriteString(text)
	s.offsets = append(s.offsets, s.offsets[len(s.offsets)-1]+int64(n))
	return err
}

func (s *spool) load(doc int) (string, error) {
	text := make([]byte, s.offsets[doc+1]-s.offsets[doc])
	_, err := s.file.ReadAt(text, s.offsets[doc])
	return string(text), err
}
