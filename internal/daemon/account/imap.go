package account

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
)

// imapMail is one user's mail on a server. Unless it is told to Move, it opens folders with
// EXAMINE and reads with BODY.PEEK, so not even \Recent or \Seen changes.
type imapMail struct {
	*session
	login   func() (*session, error)
	folders []imapFolder
	prefix  string // of the user's own folders
}

// working holds the server to its time limit until done is called.
func (m *imapMail) working() (done func()) {
	m.conn.expect(true)
	return func() { m.conn.expect(false) }
}

func (m *imapMail) List(fail func(error), yield func(Item)) error {
	defer m.working()()
	if err := m.findFolders(); err != nil {
		return fmt.Errorf("list the folders: %w", m.explain(err))
	}
	for _, side := range listingOrder {
		for i, f := range m.folders {
			if f.side != side {
				continue
			}
			if err := m.goOn(fmt.Sprintf("folder %q", f.name), m.listFolder(i, yield), fail); err != nil {
				return err
			}
		}
	}
	return nil
}

// goOn gives to fail the error of reading something, if any, and logs in again if the server has
// closed the connection. It returns an error if the account can be read no further.
func (m *imapMail) goOn(what string, err error, fail func(error)) error {
	refusal, refused := errors.AsType[*imap.Error](err)
	switch {
	case err == nil:
		return nil
	case m.stalled():
		return fmt.Errorf("read %s: %w", what, m.explain(err))
	case !refused:
		fail(fmt.Errorf("read %s: the server closed the connection; its log says why", what))
		return m.reconnect()
	case refusal.Code == imap.ResponseCodeNoPerm, strings.Contains(refusal.Text, "exist: INBOX"):
		const cure = "with Dovecot's ACL plugin, a master user needs acl_user = %u"
		fail(fmt.Errorf("read %s: %s; %s", what, refusal.Text, cure))
	case refusal.Code != "EXPUNGEISSUED" && refusal.Code != imap.ResponseCodeNonExistent: // the user was quicker
		fail(fmt.Errorf("read %s: %s", what, refusal.Text))
	}
	return nil
}

func (m *imapMail) reconnect() error {
	next, err := m.login()
	if err == nil {
		m.Close()
		m.session = next
	}
	return err
}

func (m *imapMail) open(folder int, readOnly bool) (*imap.SelectData, error) {
	m.selected = selection{}
	data, err := m.client.Select(m.folders[folder].name, &imap.SelectOptions{ReadOnly: readOnly}).Wait()
	if err == nil {
		m.selected = selection{m.folders[folder].name, readOnly, data.UIDValidity}
	}
	return data, err
}

// reopen opens a folder that was listed, and reports whether its UIDs still name the same messages.
func (m *imapMail) reopen(folder int, readOnly bool) (same bool, err error) {
	f := m.folders[folder]
	if m.selected.folder != f.name || m.selected.readOnly != readOnly {
		_, err = m.open(folder, readOnly)
	}
	return m.selected.validity == f.validity, err
}

func (m *imapMail) listFolder(folder int, yield func(Item)) error {
	data, err := m.open(folder, true)
	if err != nil || data.NumMessages == 0 {
		return err
	}
	f := &m.folders[folder]
	f.validity = data.UIDValidity
	every, options := imap.UIDSet{{Start: 1, Stop: 0}}, &imap.FetchOptions{Flags: true, InternalDate: true}
	return m.fetch(every, options, func(msg *imapclient.FetchMessageBuffer) bool {
		// A server also tells, unasked and with no date, of flags that others change.
		if msg.InternalDate.IsZero() || hasAny(msg.Flags, imap.FlagDeleted, imap.FlagDraft) {
			return true
		}
		yield(Item{
			Place:        xxhash.Sum64(fmt.Appendf(nil, "%s/%d/%d", f.name, f.validity, msg.UID)),
			Path:         fmt.Sprintf("%s/;UID=%d", f.name, msg.UID),
			Folder:       f.name,
			Arrived:      msg.InternalDate.Unix(),
			Side:         f.side,
			Keyword:      keywordOf(msg.Flags),
			Seen:         hasAny(msg.Flags, imap.FlagSeen),
			Answered:     hasAny(msg.Flags, imap.FlagAnswered),
			Flagged:      hasAny(msg.Flags, imap.FlagFlagged),
			MayBeVirtual: f.side == Elsewhere && !strings.EqualFold(f.name, "INBOX"),
			index:        folder,
			uid:          uint32(msg.UID),
		})
		return true
	})
}

// fetch yields the server's answers until yield returns false.
func (m *imapMail) fetch(
	uids imap.UIDSet,
	options *imap.FetchOptions,
	yield func(*imapclient.FetchMessageBuffer) bool,
) error {
	cmd := m.client.Fetch(uids, options)
	for data := cmd.Next(); data != nil; data = cmd.Next() {
		if msg, err := data.Collect(); err != nil || !yield(msg) {
			return errors.Join(err, cmd.Close())
		}
	}
	return cmd.Close()
}

func (m *imapMail) Read(items []*Item, limit int, fail func(error), yield func(*Item, []byte, bool) error) error {
	defer m.working()()
	byFolder := map[int]map[imap.UID]*Item{}
	for _, it := range items {
		if byFolder[it.index] == nil {
			byFolder[it.index] = map[imap.UID]*Item{}
		}
		byFolder[it.index][imap.UID(it.uid)] = it
	}
	for _, folder := range slices.Sorted(maps.Keys(byFolder)) {
		r := &folderReader{mail: m, folder: folder, unread: byFolder[folder], limit: limit, yield: yield}
		if err := r.readAll(fail); err != nil {
			return err
		}
	}
	return nil
}

// A folderReader reads some messages of one folder.
type folderReader struct {
	mail    *imapMail
	folder  int
	unread  map[imap.UID]*Item
	limit   int
	yield   func(*Item, []byte, bool) error
	stopped error // what yield returned
}

// readAll asks for all the messages at once. Dovecot answers one that it cannot read by closing the
// connection, so after a failure the first that is missing is asked for alone, and left out if it fails again.
func (r *folderReader) readAll(fail func(error)) error {
	m, name := r.mail, r.mail.folders[r.folder].name
	var lost error
	for alone := false; len(r.unread) > 0; alone = !alone {
		if same, err := m.reopen(r.folder, true); err != nil || !same { // the next pass finds the new UIDs
			return m.goOn(fmt.Sprintf("folder %q", name), err, fail)
		}
		uids, report := slices.Sorted(maps.Keys(r.unread)), func(error) {}
		if alone {
			uids, report = uids[:1], fail
		}
		err := r.read(uids)
		if r.stopped != nil || err == nil && !alone {
			return r.stopped
		}
		if alone && err == nil && !errors.As(lost, new(*imap.Error)) { // so the fault is the line's
			return fmt.Errorf("lost the connection in folder %q: %w", name, lost)
		}
		lost = err
		if alone {
			delete(r.unread, uids[0])
		}
		if err := m.goOn(fmt.Sprintf("message %d of folder %q", uids[0], name), err, report); err != nil {
			return err
		}
	}
	return nil
}

func (r *folderReader) read(uids []imap.UID) error {
	body := &imap.FetchItemBodySection{Peek: true, Partial: &imap.SectionPartial{Size: int64(r.limit) + 1}}
	options := &imap.FetchOptions{BodySection: []*imap.FetchItemBodySection{body}}
	return r.mail.fetch(imap.UIDSetNum(uids...), options, func(msg *imapclient.FetchMessageBuffer) bool {
		if it := r.unread[msg.UID]; it != nil && len(msg.BodySection) > 0 {
			delete(r.unread, msg.UID)
			raw := msg.BodySection[0].Bytes
			r.mail.conn.expect(false)
			r.stopped = r.yield(it, raw[:min(len(raw), r.limit)], len(raw) > r.limit)
			r.mail.conn.expect(true)
		}
		return r.stopped == nil
	})
}
