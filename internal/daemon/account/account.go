// Package account finds users' mailboxes, in Maildirs or on an IMAP server, and lists,
// reads and moves their messages.
package account

import (
	"context"
	"crypto/sha256"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// An Account is one user's mail.
type Account struct {
	Name string // the Maildir's real path, or a URL: the same on every pass, and fit for an error message
	User string // the login, or what the Maildir's path says of it
	Open func(context.Context) (Mail, error)
}

// Find returns the accounts of a source, without those that cfg excludes. Trouble is given to fail.
func Find(source string, cfg config.Follow, fail func(error)) (found []Account) {
	if strings.Contains(source, "://") {
		var err error
		if found, err = imapAccounts(source, cfg); err != nil {
			fail(err)
		}
	} else {
		found = maildirAccounts(source, fail)
	}
	return slices.DeleteFunc(found, func(a Account) bool { return slices.ContainsFunc(cfg.Exclude, a.Is) })
}

// Is reports whether the account is that of "user" or "user@domain", or one of "@domain".
func (a Account) Is(entry string) bool {
	user, domain, _ := strings.Cut(strings.ToLower(a.User), "@")
	wantedUser, wantedDomain, _ := strings.Cut(strings.ToLower(entry), "@")
	if domain == "" { // a system user gets the mail of every local domain
		return user == wantedUser
	}
	return (wantedUser == "" || user == wantedUser) && (wantedDomain == "" || domain == wantedDomain)
}

// userOfPath reads the owner of a Maildir from the layouts in common use: /home/USER/Maildir,
// /var/vmail/USER@DOMAIN and /var/vmail/DOMAIN/USER.
func userOfPath(dir string) string {
	if slices.Contains([]string{"maildir", ".maildir", "mail"}, strings.ToLower(filepath.Base(dir))) {
		dir = filepath.Dir(dir)
	}
	user, parent := filepath.Base(dir), filepath.Base(filepath.Dir(dir))
	if !strings.Contains(user, "@") && strings.Contains(strings.Trim(parent, "."), ".") {
		return user + "@" + parent
	}
	return user
}

// Mail is an open account. Its methods give trouble with one folder or message to
// fail and go on; an error that they return ends the visit.
type Mail interface {
	// List yields the messages that are neither drafts nor marked as deleted.
	List(fail func(error), yield func(Item)) error
	// Read yields the first limit bytes of those items that are still there.
	Read(items []*Item, limit int, fail func(error), yield func(it *Item, raw []byte, cut bool) error) error
	// JunkFolder returns the name of the folder for spam, which it makes if there is none. List comes first.
	JunkFolder() (string, error)
	// Move files an item in another folder in one step, with its owner, flags and date.
	Move(it *Item, folder string) error
	Close()
}

// An Item is one copy of a message, as a listing shows it.
type Item struct {
	Place   uint64 // names it for as long as it stays in its folder
	Path    string // for people: its file, or its folder and UID
	Folder  string
	Arrived int64 // in Unix seconds
	Side    Side

	Seen, Answered, Flagged bool
	Keyword                 Keyword

	// MayBeVirtual is set in an IMAP folder that may only show the mail of other folders.
	// No attribute tells such a folder from a real one.
	MayBeVirtual bool

	index int    // of its folder
	uid   uint32 // over IMAP
}

// A Content names a message wherever in an account it is moved.
type Content [16]byte

// ContentOf returns the Content of a message that Read has yielded.
func ContentOf(raw []byte) Content {
	sum := sha256.Sum256(raw)
	return Content(sum[:])
}

// A Side says whether a message is in Junk. The numbers are stored.
type Side uint8

// The sides. A message with a copy on each is InJunk|Elsewhere.
const (
	Discarded Side = 0 // in Trash, Drafts or the like, which says nothing of it
	InJunk    Side = 1
	Elsewhere Side = 2
)

func sideOf(name string, role mailbox.Role) Side {
	switch {
	case role == mailbox.Junk:
		return InJunk
	case role == mailbox.Trash, role == mailbox.Drafts, mailbox.MayBeUnwanted(name):
		return Discarded
	default:
		return Elsewhere
	}
}

// listingOrder has Junk after the rest. A message that leaves it during a listing is then
// never seen on both sides, which would hide the move.
var listingOrder = []Side{Elsewhere, InJunk, Discarded}

// A Keyword is a mail client's mark on a message (RFC 9051, section 2.3.2). The numbers are stored.
type Keyword uint8

// The keywords. A message with both is taken to have neither, as the RFC asks.
const (
	NoKeyword Keyword = iota
	Junk
	NotJunk
)

func keywordOf[T ~string](flags []T) Keyword {
	switch junk, notJunk := hasAny(flags, "$Junk", "Junk", "$Phishing"), hasAny(flags, "$NotJunk", "NotJunk", "NonJunk"); {
	case junk == notJunk:
		return NoKeyword
	case junk:
		return Junk
	default:
		return NotJunk
	}
}

func hasAny[T ~string](set []T, wanted ...T) bool {
	return slices.ContainsFunc(set, func(have T) bool {
		return slices.ContainsFunc(wanted, func(want T) bool { return strings.EqualFold(string(have), string(want)) })
	})
}
