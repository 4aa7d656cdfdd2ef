package follow

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// An imapStore is a logged-in connection. It opens folders with EXAMINE and
// reads with BODY.PEEK, so not even \Recent or \Seen changes.
type imapStore struct {
	client   *imapclient.Client
	stop     func() bool
	folders  []imapFolder
	selected int
}

type imapFolder struct {
	name     string
	side     service.Side
	validity uint32
}

func (m *imapStore) close() {
	m.stop()
	_ = m.client.Logout().Wait() // a courtesy to the server's log
	_ = m.client.Close()
}

func (m *imapStore) list(fail func(error), yield func(item)) error {
	if err := m.findFolders(); err != nil {
		return fmt.Errorf("list the folders: %w", err)
	}
	for _, side := range listingOrder() {
		for i, f := range m.folders {
			if f.side == side {
				if err := m.check(i, m.listFolder(i, yield), fail); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// check gives the server's refusal of a folder to fail, and returns any other error.
func (m *imapStore) check(folder int, err error, fail func(error)) error {
	refusal, refused := errors.AsType[*imap.Error](err)
	switch {
	case err == nil, errors.As(err, new(storeError)):
		return err
	case !refused:
		return fmt.Errorf("lost the connection in folder %q: %w", m.folders[folder].name, err)
	case refusal.Code != "EXPUNGEISSUED" && refusal.Code != imap.ResponseCodeNonExistent: // the user was quicker
		fail(fmt.Errorf("read folder %q: %s", m.folders[folder].name, refusal.Text))
	}
	return nil
}

func (m *imapStore) findFolders() error {
	caps := m.client.Caps()
	var foreign []imap.NamespaceDescriptor // what happens there is not this user's doing
	if caps.Has(imap.CapNamespace) {
		spaces, err := m.client.Namespace().Wait()
		if err != nil {
			return err
		}
		foreign = slices.Concat(spaces.Other, spaces.Shared)
	}
	listed, err := m.client.List("", "*", &imap.ListOptions{ReturnSpecialUse: caps.Has(imap.CapSpecialUse) && caps.Has(imap.CapListExtended)}).Collect()
	if err != nil {
		return err
	}
	for _, l := range listed {
		shared := slices.ContainsFunc(foreign, func(n imap.NamespaceDescriptor) bool { return n.Prefix != "" && strings.HasPrefix(l.Mailbox, n.Prefix) })
		// \All and \Flagged show the mail of other folders, perhaps of Junk and Trash too.
		if !shared && !hasAny(l.Attrs, imap.MailboxAttrNoSelect, imap.MailboxAttrNonExistent, imap.MailboxAttrAll, imap.MailboxAttrFlagged) {
			m.folders = append(m.folders, imapFolder{name: l.Mailbox, side: sideOf(l.Mailbox, roleOf(l, listed))})
		}
	}
	return nil
}

// roleOf goes by the SPECIAL-USE (RFC 6154) of a folder or of one above it, and else by its name.
func roleOf(folder *imap.ListData, all []*imap.ListData) mailbox.Role {
	for _, l := range all {
		below, ok := strings.CutPrefix(folder.Mailbox, l.Mailbox)
		if !ok || below != "" && !strings.HasPrefix(below, string(l.Delim)) {
			continue
		}
		for _, role := range []mailbox.Role{mailbox.Junk, mailbox.Trash, mailbox.Drafts} {
			if hasAny(l.Attrs, imap.MailboxAttr(`\`+role)) {
				return mailbox.RoleOf(string(role) + below)
			}
		}
	}
	return mailbox.RoleOf(folder.Mailbox)
}

func hasAny[T ~string](set []T, wanted ...T) bool {
	return slices.ContainsFunc(set, func(have T) bool {
		return slices.ContainsFunc(wanted, func(want T) bool { return strings.EqualFold(string(have), string(want)) })
	})
}

func (m *imapStore) examine(folder int) (*imap.SelectData, error) {
	m.selected = -1
	data, err := m.client.Select(m.folders[folder].name, &imap.SelectOptions{ReadOnly: true}).Wait()
	if err == nil {
		m.selected = folder
	}
	return data, err
}

func (m *imapStore) listFolder(folder int, yield func(item)) error {
	data, err := m.examine(folder)
	if err != nil || data.NumMessages == 0 {
		return err
	}
	f := &m.folders[folder]
	f.validity = data.UIDValidity
	return m.fetch(imap.UIDSet{{Start: 1, Stop: 0}}, &imap.FetchOptions{Flags: true, InternalDate: true}, func(msg *imapclient.FetchMessageBuffer) error {
		// A server also tells, unasked and with no date, of flags that others change.
		if !msg.InternalDate.IsZero() && !hasAny(msg.Flags, imap.FlagDeleted, imap.FlagDraft) {
			yield(item{
				place: xxhash.Sum64(fmt.Appendf(nil, "%s/%d/%d", f.name, f.validity, msg.UID)), arrived: msg.InternalDate.Unix(), side: f.side,
				seen: hasAny(msg.Flags, imap.FlagSeen), marked: hasAny(msg.Flags, imap.FlagAnswered, imap.FlagFlagged), folder: folder, uid: uint32(msg.UID),
			})
		}
		return nil
	})
}

func (m *imapStore) fetch(uids imap.UIDSet, options *imap.FetchOptions, yield func(*imapclient.FetchMessageBuffer) error) error {
	cmd := m.client.Fetch(uids, options)
	for data := cmd.Next(); data != nil; data = cmd.Next() {
		msg, err := data.Collect()
		if err == nil {
			err = yield(msg)
		}
		if err != nil {
			_ = cmd.Close()
			return err
		}
	}
	return cmd.Close()
}

func (m *imapStore) read(items []*item, limit int, fail func(error), yield func(*item, []byte, bool) error) error {
	byFolder := map[int]map[imap.UID]*item{}
	for _, it := range items {
		if byFolder[it.folder] == nil {
			byFolder[it.folder] = map[imap.UID]*item{}
		}
		byFolder[it.folder][imap.UID(it.uid)] = it
	}
	for folder, wanted := range byFolder {
		if err := m.check(folder, m.readFolder(folder, wanted, limit, yield), fail); err != nil {
			return err
		}
	}
	return nil
}

func (m *imapStore) readFolder(folder int, wanted map[imap.UID]*item, limit int, yield func(*item, []byte, bool) error) error {
	if m.selected != folder {
		data, err := m.examine(folder)
		if err != nil {
			return err
		}
		if data.UIDValidity != m.folders[folder].validity {
			m.selected = -1
			return nil // the UIDs name other messages now, which the next pass finds
		}
	}
	var uids imap.UIDSet
	for uid := range wanted {
		uids.AddNum(uid)
	}
	body := &imap.FetchItemBodySection{Peek: true, Partial: &imap.SectionPartial{Size: int64(limit) + 1}}
	return m.fetch(uids, &imap.FetchOptions{BodySection: []*imap.FetchItemBodySection{body}}, func(msg *imapclient.FetchMessageBuffer) error {
		if it := wanted[msg.UID]; it != nil && len(msg.BodySection) > 0 {
			raw := msg.BodySection[0].Bytes
			return yield(it, raw[:min(len(raw), limit)], len(raw) > limit)
		}
		return nil
	})
}
