package account

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emersion/go-imap/v2"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

type imapFolder struct {
	name     string
	side     Side
	special  bool // the server says that it is the one for junk
	validity uint32
}

func (m *imapMail) findFolders() error {
	caps := m.client.Caps()
	var foreign []imap.NamespaceDescriptor // what happens there is not this user's doing
	if caps.Has(imap.CapNamespace) {
		spaces, err := m.client.Namespace().Wait()
		if err != nil {
			return err
		}
		foreign = slices.Concat(spaces.Other, spaces.Shared)
		if len(spaces.Personal) > 0 {
			m.prefix = mailbox.DecodeName(spaces.Personal[0].Prefix)
		}
	}
	listed, err := m.client.List("", "*",
		&imap.ListOptions{ReturnSpecialUse: caps.Has(imap.CapSpecialUse) && caps.Has(imap.CapListExtended)}).
		Collect()
	if err != nil {
		return err
	}
	for _, l := range listed {
		shared := slices.ContainsFunc(foreign, func(n imap.NamespaceDescriptor) bool {
			// The library decodes the names of folders, and not those of namespaces.
			return n.Prefix != "" && strings.HasPrefix(l.Mailbox, mailbox.DecodeName(n.Prefix))
		})
		holdsNoMail := hasAny(l.Attrs, imap.MailboxAttrNoSelect, imap.MailboxAttrNonExistent)
		showsOtherFolders := hasAny(l.Attrs, imap.MailboxAttrAll, imap.MailboxAttrFlagged)
		if shared || holdsNoMail || showsOtherFolders {
			continue
		}
		m.folders = append(m.folders, imapFolder{
			name:    l.Mailbox,
			side:    sideOf(l.Mailbox, roleOf(l, listed)),
			special: hasAny(l.Attrs, imap.MailboxAttrJunk),
		})
	}
	if len(m.folders) == 0 {
		return errNoFolder
	}
	return nil
}

var errNoFolder = errors.New(
	"the server shows no folder, not even INBOX; with Dovecot's ACL plugin, a master user needs acl_user = %u",
)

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

func (m *imapMail) JunkFolder() (string, error) {
	var names []string
	for _, f := range m.folders {
		if f.special {
			return f.name, nil
		}
		if f.side == InJunk {
			names = append(names, f.name)
		}
	}
	if len(names) > 0 {
		return topmost(names), nil
	}
	defer m.working()()
	name := m.prefix + "Junk"
	if err := m.client.Create(name, nil).Wait(); err != nil {
		return "", fmt.Errorf("make the folder %s: %w", name, err)
	}
	_ = m.client.Subscribe(name).Wait() // some clients show no other folders
	m.folders = append(m.folders, imapFolder{name: name, side: InJunk})
	return name, nil
}

func (m *imapMail) Move(it *Item, folder string) error {
	defer m.working()()
	if !m.client.Caps().Has(imap.CapMove) {
		return errors.New("the server has no MOVE command, and a copy and a delete could lose mail")
	}
	same, err := m.reopen(it.index, false)
	if err == nil && !same {
		err = errors.New("the server has renumbered the folder")
	}
	if err == nil {
		_, err = m.client.Move(imap.UIDSetNum(imap.UID(it.uid)), folder).Wait()
	}
	return err
}
