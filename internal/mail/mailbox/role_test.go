package mailbox

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func TestAFolderIsKnownByItsName(t *testing.T) {
	for want, names := range map[Role][]string{
		Junk:   {"Junk", ".Junk", "INBOX.spam", "Inbox/Junk E-mail", "[Gmail]/Spam", "Junk/2019", "Courrier ind&AOk-sirable", "&BCEEPwQwBDw-", "&j,dg0TDhMPww6w-", "Inde\u0301sirables", "İstenmeyen"},
		Trash:  {"Trash", "INBOX.Trash.Junk", "Trash/Ham", "Deleted_Items", "Gel&APY-schte Elemente", "[Google Mail]/Bin"},
		Drafts: {"Drafts", "Entw&APw-rfe", "Черновики"},
		Sent:   {"sent-mail", "&AMk-l&AOk-ments envoy&AOk-s", "Sent.2020"},
		Other:  {"", "INBOX", "Archive", "Work/Spam", "Spamhaus", "Junk/Not spam", "INBOX.Spam.Ham", "Ham", "R&D", "&", "&AOk", "Werbung"},
	} {
		for _, name := range names {
			if got := RoleOf(name); got != want {
				t.Errorf("%q: got %q, want %q", name, got, want)
			}
		}
	}
}

func TestEveryListedNameCanBeMet(t *testing.T) {
	for name := range roleNames() {
		if got := levels(name); !slices.Equal(got, []string{name}) {
			t.Errorf("%q would be looked up as %q", name, got)
		}
	}
}

func TestFoldersAreListedInBothLayouts(t *testing.T) {
	enterTree(t, map[string]string{
		"flat/cur/1": one, "flat/.Entw&APw-rfe/cur/1": one, "flat/.Junk.Old/cur/1": one, "flat/.R&-D/cur/1": one, "flat/sieve/a": "",
		"fs/INBOX/cur/1": one, "fs/Spam/cur/1": one, "fs/Trash/cur/1": one, "fs/Trash/Work/cur/1": one, "fs/Lists/go.dev/cur/1": one,
		"plain/1.eml": one,
	})
	must(t, os.Symlink(".Junk.Old", "flat/.Alias"))
	for root, want := range map[string][]Folder{
		"flat": {
			{"INBOX", "flat", Other}, {"Entwürfe", "flat/.Entw&APw-rfe", Drafts}, {"Junk/Old", "flat/.Junk.Old", Junk}, {"R&D", "flat/.R&-D", Other},
		},
		"flat/.Junk.Old": {{"Junk/Old", "flat/.Junk.Old", Junk}},
		"fs/Spam":        {{"Spam", "fs/Spam", Junk}},
		"fs": {
			{"INBOX", "fs/INBOX", Other}, {"Lists/go.dev", "fs/Lists/go.dev", Other}, {"Spam", "fs/Spam", Junk},
			{"Trash", "fs/Trash", Trash}, {"Trash/Work", "fs/Trash/Work", Trash},
		},
	} {
		if got, err := Folders(root); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v, want %q", root, got, err, want)
		}
	}
	for root, cause := range map[string]string{"plain": "not a Maildir", "missing": "no such file"} {
		if _, err := Folders(root); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", root, err, cause)
		}
	}
}
