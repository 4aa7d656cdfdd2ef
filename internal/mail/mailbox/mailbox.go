// Package mailbox reads mail as people keep it: message files, mboxes, Maildirs,
// Dovecot's sdbox and folders of these, compressed or not, told apart by content.
//
// Everything is streamed, so memory depends on the size limit of one message
// and not on the size of the mailbox.
package mailbox

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strconv"
	"sync"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// Message is one message of a mailbox.
type Message struct {
	Path string // the file; "file:N" (from 1) within an mbox of several; "-" for standard input
	Raw  []byte // at most maxBytes, without an mbox's framing; owned by the receiver
	Cut  bool   // the message was longer than maxBytes
}

// Read yields every message under the paths in a stable order. The path "-" is
// stdin. An error names one file and its cause, and comes with that file's Path;
// reading then goes on with the next file.
func Read(paths []string, stdin io.Reader, maxBytes int) iter.Seq2[Message, error] {
	return ReadHam(paths, stdin, maxBytes, nil)
}

// ReadHam is Read without the Junk, Trash and Drafts folders below the paths. It
// tells leftOut of each. A path that is itself such a folder is read. Messages that
// are [Disowned] are passed over in silence.
func ReadHam(paths []string, stdin io.Reader, maxBytes int, leftOut func(path string, role Role)) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		r := readers.Get().(*reader)
		defer readers.Put(r)
		r.maxBytes, r.yield = max(maxBytes, 0), yield
		for path, err := range files(paths, leftOut) {
			if err == nil {
				err = r.readPath(path, stdin)
			}
			if errors.Is(err, errStopped) || err != nil && !yield(Message{Path: path}, describe(path, err)) {
				return
			}
		}
	}
}

// Count returns the number of messages under the paths for a progress bar, or
// -1 when only reading them would tell. It counts files, and looks into the
// first few for an mbox.
func Count(paths []string) int { return count(files(paths, nil)) }

// CountHam is Count for ReadHam.
func CountHam(paths []string) int { return count(files(paths, func(string, Role) {})) }

func count(files iter.Seq2[string, error]) int {
	const looks = 32
	count := 0
	r := new(reader)
	for path, err := range files {
		if err != nil {
			continue
		}
		if count++; path == "-" || count <= looks && r.mayHoldSeveral(path) {
			return -1
		}
	}
	return count
}

// errStopped unwinds the reading when the receiver wants no more.
var errStopped = errors.New("stopped")

func describe(path string, err error) error { return fmt.Errorf("read %q: %w", path, disk.Cause(err)) }

// bufferSize holds most messages whole, so that they cost one system call.
const bufferSize = 64 << 10

// readers spares those who call Read for each message a new set of buffers.
var readers = sync.Pool{New: func() any { return new(reader) }}

// reader holds the buffers that all the files of one Read share.
type reader struct {
	maxBytes int
	yield    func(Message, error) bool

	file, unboxed, inflated, decoded, converted, limited buffer
	inflater                                             inflater
	message                                              []byte
	cut                                                  bool
}

func (r *reader) readPath(path string, stdin io.Reader) error {
	if path == "-" {
		if stdin == nil {
			return errors.New("there is no standard input here; name a file")
		}
		return r.readStream(path, stdin)
	}
	f, err := open(path)
	if err != nil {
		return err
	}
	defer f.close()
	return r.readStream(path, f)
}

func (r *reader) readStream(path string, src io.Reader) error {
	in, err := r.unwrap(src)
	if err != nil {
		return err
	}
	head, err := peek(in, sniffSize)
	if err != nil {
		return err
	}
	if isEnvelope(head) {
		return r.readMbox(path, in, isPatch(head))
	}
	if err := checkMail(head); err != nil {
		return err
	}
	for !r.cut {
		chunk, err := peek(in, bufferSize)
		if err != nil {
			return err
		}
		r.add(chunk)
		if len(chunk) < bufferSize {
			break
		}
		_, _ = in.Discard(len(chunk))
	}
	if r.cut && in != r.file.Reader {
		// Only the end of a compressed file shows whether it is sound.
		if _, err := io.Copy(io.Discard, in); err != nil {
			return err
		}
	}
	return r.emit(path)
}

// unwrap takes off dbox, compression, UTF-16, a byte order mark, Apple Mail's
// wrapping and leading empty lines.
func (r *reader) unwrap(src io.Reader) (*bufio.Reader, error) {
	r.message, r.cut = r.message[:0], false
	in := r.file.reset(src)
	head, _ := in.Peek(sniffSize) // an error comes again
	if length, linesSize, ok := dboxLength(head); ok {
		_, _ = in.Discard(linesSize)
		in = r.unboxed.reset(&dboxReader{in, length})
		head, _ = in.Peek(sniffSize)
	}
	if c, ok := compressionOf(head); ok {
		if err := r.inflater.reset(c, in); err != nil {
			return nil, err
		}
		in = r.inflated.reset(&r.inflater)
	}
	switch {
	case startsWith(in, "\xff\xfe"), startsWith(in, "\xfe\xff"):
		in = r.decoded.reset(transform.NewReader(in, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()))
	case startsWith(in, "\xef\xbb\xbf"):
		_, _ = in.Discard(3)
	}
	head, err := peek(in, sniffSize)
	if bytes.HasPrefix(head, []byte("From ")) && !bytes.Contains(head, []byte("\n")) {
		in = r.converted.reset(classicMacReader{in})
	}
	if length, lineSize, ok := emlxLength(head); ok && err == nil {
		_, _ = in.Discard(lineSize)
		return r.limited.reset(io.LimitReader(in, length)), nil
	}
	_, _ = in.Discard(len(head) - len(bytes.TrimLeft(head, " \t\r\n")))
	return in, err
}

// add appends to the current message as much as the limit allows.
func (r *reader) add(b []byte) {
	if room := r.maxBytes - len(r.message); len(b) > room {
		b, r.cut = b[:room], true
	}
	r.message = append(r.message, b...)
}

// emit hands over the current message and starts the next.
func (r *reader) emit(path string) error {
	m := Message{path, bytes.Clone(r.message), r.cut}
	r.message, r.cut = r.message[:0], false
	if !r.yield(m, nil) {
		return errStopped
	}
	return nil
}

// mayHoldSeveral reports whether path could be an mbox of more than one message.
func (r *reader) mayHoldSeveral(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return true // looking into a pipe would consume it
	}
	f, err := open(path)
	if err != nil {
		return false
	}
	defer f.close()
	in, err := r.unwrap(f)
	if err != nil {
		return false
	}
	head, _ := in.Peek(bufferSize)
	if !isEnvelope(head) {
		return false
	}
	for rest := head; len(rest) > 0; {
		if _, rest, _ = bytes.Cut(rest, []byte("\n")); isSeparator(rest, true) {
			return true
		}
	}
	return len(head) == bufferSize
}

func numbered(path string, n int) string { return path + ":" + strconv.Itoa(n) }
