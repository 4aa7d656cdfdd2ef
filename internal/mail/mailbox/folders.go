package mailbox

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// A Folder is one folder of a Maildir.
type Folder struct {
	Name string // as its user sees it, with "/" between levels; the top folder is "INBOX"
	Dir  string // holds "cur" and "new"
	Role Role
}

// Folders lists the folders of the Maildir at root, the top one first, whether
// they lie side by side (Maildir++) or nested (Dovecot's LAYOUT=fs). Links below
// root are not followed: they lead to shared folders, or to another name for the
// same one. An error names what could not be listed, and comes with the rest.
func Folders(root string) ([]Folder, error) {
	var folders []Folder
	var errs []error
	var visit func(dir, name string)
	visit = func(dir, name string) {
		entries, err := list(dir)
		if err != nil {
			errs = append(errs, describe(dir, err))
		}
		layout := layoutOf(entries)
		if layout.maildir && name == "" {
			folders = append(folders, topFolder(dir))
		} else if layout.maildir {
			folders = append(folders, Folder{name, dir, RoleOf(name)})
		}
		for _, e := range entries {
			if e.mode.IsDir() && !layout.isClutter(e) && (!layout.maildir || e.name != "cur" && e.name != "new") {
				visit(filepath.Join(dir, e.name), path.Join(name, folderName(e.name)))
			}
		}
	}
	visit(root, "")
	if len(folders) == 0 && len(errs) == 0 {
		return nil, describe(root, errors.New(`not a Maildir: there is no folder "cur" in it`))
	}
	return folders, errors.Join(errs...)
}

// topFolder is the INBOX, unless dir is itself a folder of the Maildir around it.
func topFolder(dir string) Folder {
	if abs, err := filepath.Abs(dir); err == nil {
		for _, inbox := range []string{"../cur", "../INBOX/cur"} {
			if _, err := os.Stat(filepath.Join(abs, inbox)); err == nil {
				name := folderName(filepath.Base(abs))
				return Folder{name, dir, RoleOf(name)}
			}
		}
	}
	return Folder{"INBOX", dir, Other}
}

// Disowned reports whether a Maildir file's name marks it as deleted or as a draft.
func Disowned(name string) bool {
	_, flags, _ := strings.Cut(name, ":2,")
	return strings.ContainsAny(flags, "TD")
}

// folderName turns the name of a directory into that of its folder.
func folderName(base string) string {
	if name, flat := strings.CutPrefix(base, "."); flat {
		base = strings.ReplaceAll(name, ".", "/")
	}
	return DecodeName(base)
}
