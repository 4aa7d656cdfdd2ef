package pdftext

import (
	"bytes"
	"compress/zlib"
	"encoding/ascii85"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
)

// The library trusts a file's tables of offsets and its compressed streams, so a few
// hostile bytes could take any amount of memory. It is given a copy that has neither.
const (
	maxObjects    = 4000
	maxObjectSize = 96 << 10 // bytes, once inflated
	maxCopySize   = 2 << 20
)

var (
	objectStart = regexp.MustCompile(`([0-9]{1,7})\s+[0-9]{1,5}\s+$`)
	notText     = regexp.MustCompile(
		`/(?:Subtype\s*/(?:Image|Type1C|CIDFontType0C|OpenType|XML)|Length[123]|Type\s*/(?:XRef|EmbeddedFile))\b`,
	)
	firstOffset = regexp.MustCompile(`/First\s+([0-9]{1,6})`)
	streamKeys  = regexp.MustCompile(`/(Length|Filter|DecodeParms)\b`)
	catalog     = regexp.MustCompile(`/Type\s*/Catalog\b`)
)

// A packer collects the objects of a file by their number.
type packer struct {
	objects map[int][]byte
	size    int
}

// repack returns a plain PDF with the objects of file that may bear on its text, or nil.
func repack(file []byte) []byte {
	p := &packer{objects: map[int][]byte{}}
	for p.size < maxCopySize {
		before, rest, found := bytes.Cut(file, []byte("obj"))
		file = rest
		if !found {
			break
		}
		if start := objectStart.FindSubmatch(before[max(0, len(before)-20):]); start != nil {
			number, _ := strconv.Atoi(string(start[1]))
			var body []byte
			body, file, _ = bytes.Cut(file, []byte("endobj"))
			p.add(number, body)
		}
	}
	return p.write()
}

func (p *packer) add(number int, body []byte) {
	dictionary, data, isStream := bytes.Cut(body, []byte("stream"))
	dictionary = bytes.TrimSpace(dictionary)
	switch {
	case !isStream:
		p.keep(number, body)
	case len(dictionary) > maxObjectSize || notText.Match(dictionary) || !bytes.HasSuffix(dictionary, []byte(">>")):
	case bytes.Contains(dictionary, []byte("/ObjStm")):
		p.addPacked(dictionary, p.decode(dictionary, data))
	default:
		// The library never leaves a hexadecimal string that the stream ends in.
		data = append(withoutPrologue(p.decode(dictionary, data)), "\n>>"...)
		dictionary = streamKeys.ReplaceAll(dictionary[:len(dictionary)-len(">>")], []byte("/Old$1"))
		const format = "%s /Filter null /Length %d >>\nstream\n%s\nendstream"
		p.objects[number] = fmt.Appendf(nil, format, dictionary, len(data), data)
		p.size += len(dictionary)
	}
}

// withoutPrologue drops the PostScript that comes before the entries of a font's table of texts.
func withoutPrologue(data []byte) []byte {
	if _, entries, found := bytes.Cut(data, []byte("endcodespacerange")); found {
		return entries
	}
	return data
}

// keep stores an object that is no stream, and cannot pass for one.
func (p *packer) keep(number int, body []byte) {
	if len(body) <= maxObjectSize && !bytes.Contains(body, []byte("stream")) {
		p.objects[number], p.size = body, p.size+len(body)+1
	}
}

// decode returns the start of a stream's data. What is damaged or encrypted comes out short.
func (p *packer) decode(dictionary, data []byte) []byte {
	const setUp = 1 << 10 // what an inflater costs, in bytes of output
	data, _, _ = bytes.Cut(bytes.TrimLeft(data, "\r\n"), []byte("endstream"))
	var r io.Reader = bytes.NewReader(data)
	p.size += setUp
	if bytes.Contains(dictionary, []byte("/ASCII85Decode")) {
		data, _, _ = bytes.Cut(data, []byte("~>"))
		r = ascii85.NewDecoder(bytes.NewReader(data))
	}
	if bytes.Contains(dictionary, []byte("/FlateDecode")) {
		var err error
		if r, err = zlib.NewReader(r); err != nil {
			return nil
		}
	}
	decoded, _ := io.ReadAll(io.LimitReader(r, maxObjectSize))
	p.size += len(decoded)
	return decoded
}

// addPacked adds the objects of an object stream (ISO 32000-1, section 7.5.7).
func (p *packer) addPacked(dictionary, data []byte) {
	first := 0
	if m := firstOffset.FindSubmatch(dictionary); m != nil {
		first, _ = strconv.Atoi(string(m[1]))
	}
	first = min(first, len(data))
	index, end := bytes.Fields(data[:first]), len(data)
	for i := len(index)/2*2 - 2; i >= 0; i -= 2 {
		number, _ := strconv.Atoi(string(index[i]))
		if offset, err := strconv.Atoi(string(index[i+1])); err == nil && offset >= 0 && offset < end-first {
			p.keep(number, data[first+offset:end])
			end = first + offset
		}
	}
}

func (p *packer) write() []byte {
	const maxNumber = 10 * maxObjects // the library makes a table that long
	file, table, root := []byte("%PDF-1.4\n"), []byte("xref\n"), 0
	numbers := slices.DeleteFunc(slices.Sorted(maps.Keys(p.objects)), func(n int) bool {
		return n <= 0 || n >= maxNumber
	})
	numbers = numbers[:min(len(numbers), maxObjects)]
	for _, number := range numbers {
		if body := p.objects[number]; len(body) < 4<<10 && catalog.Match(body) {
			root = number
		}
		table = fmt.Appendf(table, "%d 1\n%010d 00000 n \n", number, len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", number, p.objects[number])
	}
	if root == 0 {
		return nil
	}
	const format = "%strailer\n<< /Size %d /Root %d 0 R >>\nstartxref\n%d\n%%%%EOF\n"
	return fmt.Appendf(file, format, table, numbers[len(numbers)-1]+1, root, len(file))
}
