package store

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
)

// Errors to test for with errors.Is.
var (
	// ErrLocked means that another process has the store open.
	ErrLocked = errors.New("in use by another process")
	// ErrDamaged means that the file failed a check. Nothing more is written to it.
	ErrDamaged = errors.New("damaged")
	// ErrFull means that a write found no room. The system's error, such as
	// syscall.ENOSPC, is wrapped too, and the store stays usable.
	ErrFull = errors.New("the disk is full")
)

var (
	// errVersion means that the store or backup is whole, but not for this build.
	errVersion = errors.New("written by another version of sought-milter")
	// errClosed means that Close was called.
	errClosed = errors.New("already closed")
	// errUnsynced means that a change is in the file but may not be on the disk.
	errUnsynced = errors.New("the disk did not confirm a write")
)

func damagef(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrDamaged, fmt.Errorf(format, args...))
}

// explain adds the operation, the file and the cure to err, which may be nil.
func explain(op, path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrLocked):
		err = fmt.Errorf("%w; is another sought-milter running?", err)
	case errors.Is(err, ErrDamaged):
		err = fmt.Errorf("%w; move the file aside, then run `sought-milter restore BACKUP` or start again with no samples", err)
	case errors.Is(err, errUnsynced):
		err = fmt.Errorf("%w; check the disk, then restart sought-milter", err)
	case errors.Is(err, syscall.EACCES):
		err = fmt.Errorf("%w; run as the user who owns the state folder, or choose another with --state", err)
	default:
		// bbolt flattens the errors of growing a file into text.
		for _, errno := range [...]syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
			if strings.HasSuffix(err.Error(), errno.Error()) {
				err = fmt.Errorf("%w (%w); free some space", ErrFull, errno)
				break
			}
		}
	}
	return fmt.Errorf("%s %s: %w", op, path, err)
}
