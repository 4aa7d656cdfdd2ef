package mailbox

import (
	"bytes"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
)

// A layout says who keeps a folder, and so what in it is not meant to be mail.
type layout struct {
	maildir bool
	served  bool // a Maildir, or a folder with a server's own files
	mboxes  bool // a server or a client keeps mboxes in it, and some may be empty
}

func layoutOf(entries []entry) layout {
	l := layout{maildir: isMaildir(entries)}
	l.served = l.maildir || slices.ContainsFunc(entries, func(e entry) bool { return isServerFile(e.name) })
	l.mboxes = slices.ContainsFunc(entries, func(e entry) bool { return e.name == ".imap" || strings.HasSuffix(e.name, ".msf") })
	return l
}

// isMaildir reports whether a folder has "cur", or "new" and "tmp". Copies
// often lose the empty ones, but a folder called "new" alone proves nothing.
func isMaildir(entries []entry) bool {
	has := func(name string) bool { return slices.Contains(entries, entry{name, fs.ModeDir}) }
	return has("cur") || has("new") && has("tmp")
}

// isServerFile knows names in full enough that an mbox of the list "dovecot" is safe.
func isServerFile(name string) bool {
	if rest, ok := strings.CutPrefix(name, "dovecot"); ok {
		return hasAnyPrefix(rest, ".index", ".list.index", ".mailbox.log", "-uidlist", "-uidvalidity", "-keywords",
			"-acl", "-virtual")
	}
	return hasAnyPrefix(name, ".dovecot.", "cyrus.header", "cyrus.index", "cyrus.cache")
}

// isClutter reports whether an entry is passed over in silence. Anything else
// that is not mail is named in an error.
func (l layout) isClutter(e entry) bool {
	switch e.name {
	case ".git", ".DS_Store", ".imap", ".subscriptions", ".notmuch", "xapian-indexes", "fts-flatcurve", "lucene-indexes":
		return true
	}
	switch ext := filepath.Ext(e.name); {
	case strings.HasPrefix(e.name, "._"), ext == ".sieve", ext == ".svbin", ext == ".msf":
		return true
	case !l.served:
		return false
	case e.mode.IsDir():
		return l.maildir && e.name == "tmp" || e.name == "sieve" || hasAnyPrefix(e.name, "courierimap", ".dovecot.")
	default:
		return e.name[0] == '.' && e.mode.IsRegular() ||
			hasAnyPrefix(e.name, "dovecot.", "dovecot-", "cyrus.", "subscriptions") ||
			l.maildir && hasAnyPrefix(e.name, "courier", "maildir", "bincimap")
	}
}

func hasAnyPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
}

// isPlaceholder reports whether raw is the message in which a server keeps its
// counters at the start of an mbox.
func isPlaceholder(raw []byte) bool {
	header, _, _ := bytes.Cut(raw, []byte("\n\n"))
	return bytes.Contains(header, []byte("\nX-IMAP: ")) && bytes.Contains(header, []byte("FOLDER INTERNAL DATA"))
}
