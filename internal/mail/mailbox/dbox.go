package mailbox

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// Dovecot's sdbox keeps a message to a file: a line for the file, a line with the
// message's size, the message (perhaps compressed), and lines of metadata. Its
// mdbox puts many in one file, deleted ones too, and only Dovecot's indexes say
// which are in what folder.

const useIMAP = "read it over IMAP, with sought-milter follow --once imaps://USER@HOST"

var (
	errMdbox   = errors.New("this is Dovecot's mdbox, whose files mix all folders and deleted mail; " + useIMAP)
	errCutDbox = errors.New("damaged sdbox file: the message does not end where its header says")
)

// dboxLength reads the two lines that start a dbox file.
func dboxLength(head []byte) (length int64, linesSize int, ok bool) {
	if !hasPrefix(head, "2 M") {
		return 0, 0, false
	}
	_, rest, _ := bytes.Cut(head, []byte("\n"))
	line, rest, whole := bytes.Cut(rest, []byte("\n"))
	if !whole || !hasPrefix(line, "\x01\x02N ") {
		return 0, 0, false
	}
	size, err := strconv.ParseUint(string(line[bytes.LastIndexByte(line, ' ')+1:]), 16, 63)
	return int64(size), len(head) - len(rest), err == nil
}

// dboxReader reads the message of a dbox file, and checks what follows it.
type dboxReader struct {
	file *bufio.Reader
	left int64
}

func (d *dboxReader) Read(p []byte) (int, error) {
	if d.left > 0 {
		n, err := d.file.Read(p[:min(int64(len(p)), d.left)])
		if d.left -= int64(n); errors.Is(err, io.EOF) {
			err = errCutDbox
		}
		return n, err
	}
	switch metadata, err := peek(d.file, sniffSize); {
	case err != nil:
		return 0, err
	case !hasPrefix(metadata, "\n\x01\x03\n"):
		return 0, errCutDbox
	case bytes.Contains(metadata, []byte("\n\n\x01\x02N ")):
		return 0, errMdbox
	default:
		return 0, io.EOF
	}
}

// isMdboxStorage reports whether a folder holds the files of an mdbox.
func isMdboxStorage(dir string, entries []entry) bool {
	return filepath.Base(dir) == "storage" && slices.ContainsFunc(entries, func(e entry) bool {
		return strings.TrimRight(e.name, digits) == "m." || strings.HasPrefix(e.name, "dovecot.map.index")
	})
}

// inMdbox reports whether dir is one of an mdbox's folders, which hold only
// indexes and would pass for empty.
func inMdbox(dir string) bool {
	root, _, found := strings.Cut(dir+"/", "/mailboxes/")
	if !found {
		return false
	}
	entries, _ := list(root + "/storage") // most often there is none
	return isMdboxStorage("storage", entries)
}
