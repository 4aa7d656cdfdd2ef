// Package disk has what package os leaves out for the files that an admin keeps:
// replacing one safely, keeping its owner, and reading it from any editor.
package disk

import (
	"errors"
	"io/fs"
	"path/filepath"
)

// Resolve returns path with its symbolic links followed, or as it is if it does not exist.
func Resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// Cause takes the path out of an error, for a caller that names it better.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
