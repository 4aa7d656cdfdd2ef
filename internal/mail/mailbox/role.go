package mailbox

import (
	_ "embed"
	"encoding/base64"
	"strings"
	"sync"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

// A Role is what mail clients use a folder for.
type Role string

// The roles, named as in RFC 6154.
const (
	Other  Role = ""
	Junk   Role = "Junk"
	Trash  Role = "Trash"
	Drafts Role = "Drafts"
	Sent   Role = "Sent"
)

// notJunk marks the names under which people file the mistakes of a filter,
// often inside Junk.
const notJunk Role = "NotJunk"

// RoleOf returns the role that a folder's name shows. The name is in UTF-8 or
// modified UTF-7, with "/" or "." between its levels. The top level decides,
// after any INBOX or [Gmail]: "INBOX.Trash.2019" is Trash, while "Work/Spam" may
// be mail about spam and is Other.
func RoleOf(name string) Role {
	role := Other
	for _, level := range levels(name) {
		switch named := roleNames()[level]; {
		case role == Junk && named == notJunk:
			return Other
		case role != Other, level == "inbox", level == "[gmail]", level == "[google mail]":
		case named == Other, named == notJunk:
			return Other
		default:
			role = named
		}
	}
	return role
}

// MayBeUnwanted reports whether any level of a folder's name is that of Junk, Trash
// or Drafts, as in "Archives/2024/Junk".
func MayBeUnwanted(name string) bool {
	parts := levels(name)
	for i := range parts {
		if role := RoleOf(strings.Join(parts[i:], "/")); role != Other && role != Sent {
			return true
		}
	}
	return false
}

// unwanted returns Junk, Trash or Drafts if a directory or an mbox is named as one,
// or lies in one at any level: mail that is left out costs less than spam taken for ham.
func unwanted(base string) Role {
	if strings.ContainsAny(base[:1], digits) {
		return Other // as most messages are named
	}
	names := []string{base}
	if hasAnyPrefix(base, ".", "INBOX.", "[G") {
		names = strings.Split(base, ".")
	} else if name, ext, _ := strings.Cut(base, "."); hasAnyPrefix(ext, "mbox", "mbx", "sbd", "gz", "bz2", "xz", "zst", "lz4") {
		names[0] = name
	}
	for _, name := range names {
		if strings.Contains(name, ".") {
			continue // a message or a domain
		}
		if role := RoleOf(name); role != Other && role != Sent {
			return role
		}
	}
	return Other
}

// levels splits a folder's name, and spells each level as roles.txt does.
func levels(name string) []string {
	name = norm.NFC.String(strings.ToLower(DecodeName(name)))
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '/' || r == '.' })
	for i, part := range parts {
		parts[i] = strings.Join(strings.FieldsFunc(part, func(r rune) bool { return strings.ContainsRune(" \u00a0-_", r) }), " ")
	}
	return parts
}

//go:embed roles.txt
var rolesFile string

var roleNames = sync.OnceValue(func() map[string]Role {
	names := map[string]Role{}
	for line := range strings.Lines(rolesFile) {
		if role, list, ok := strings.Cut(strings.TrimSpace(line), ": "); ok && line[0] != '#' {
			for name := range strings.SplitSeq(list, ", ") {
				names[name] = Role(role)
			}
		}
	}
	return names
})

// DecodeName undoes modified UTF-7 (RFC 3501 section 5.1.3). A name that is not
// in it is returned as it is.
func DecodeName(name string) string {
	var out strings.Builder
	for rest := name; ; {
		plain, shifted, found := strings.Cut(rest, "&")
		out.WriteString(plain)
		if !found {
			return out.String()
		}
		shifted, rest, found = strings.Cut(shifted, "-")
		units, err := base64.RawStdEncoding.Strict().DecodeString(strings.ReplaceAll(shifted, ",", "/"))
		if !found || err != nil || len(units)%2 != 0 {
			return name
		}
		text, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(units) // it replaces what is invalid
		if out.Write(text); shifted == "" {
			out.WriteByte('&')
		}
	}
}
