package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Replace gives path all that fill writes, or else leaves it as it was. The file is
// private to this user unless fill changes that. A link at path is not followed.
func Replace(path string, fill func(*os.File) error) error { return write(path, fill, os.Rename) }

// Create is Replace for a name that must be free. If it is taken, the error is fs.ErrExist.
func Create(path string, fill func(*os.File) error) error { return write(path, fill, os.Link) }

// write fills a draft beside path, and has install name it once it is on disk.
func write(path string, fill func(*os.File) error, install func(draft, path string) error) error {
	dir := filepath.Dir(path)
	draft, err := os.CreateTemp(dir, ".sought-milter-*")
	if err != nil {
		return fmt.Errorf("create a file in %s: %w", dir, Cause(err))
	}
	defer os.Remove(draft.Name())
	if err = fill(draft); err == nil {
		err = draft.Sync()
	}
	if err := errors.Join(err, draft.Close()); err != nil {
		return err
	}
	return install(draft.Name(), path)
}
