package milter

import (
	"bytes"
	"strings"
	"sync/atomic"
)

// ownPrefix starts the name of every header field that only we may write.
const ownPrefix = "x-sought"

// draft collects a message as the MTA sends it.
type draft struct {
	sender     string
	recipients []string       // as the MTA wrote them, which removal needs
	forged     map[string]int // how many fields bear each lower-case name
	raw        []byte
	started    bool // some content has come
	inBody     bool
	cut        bool
	overloaded bool // a recipient or a forged name found no room

	budget   *budget
	maxBytes int
	favoured bool // see Server.Favoured
	charged  int  // bytes owed to the budget
	listed   int  // bytes of recipients and forged names
	holders  atomic.Int32
}

func (d *draft) addRecipient(raw string) {
	if d.remember(raw) {
		d.recipients = append(d.recipients, raw)
	}
}

// startField begins a header field, or notes it as forged and returns false.
func (d *draft) startField(name []byte) bool {
	d.started = true
	if len(name) < len(ownPrefix) || !bytes.EqualFold(name[:len(ownPrefix)], []byte(ownPrefix)) {
		d.write(name)
		d.write([]byte(":"))
		return true
	}
	key := lowerASCII(name)
	// The names that mail filters act on are removed even with no memory left.
	always := key == "x-sought-flag" || key == "x-sought-status" || key == "x-sought-reason" || key == "x-sought-match"
	if always || d.forged[key] > 0 || d.remember(key) {
		if d.forged == nil {
			d.forged = make(map[string]int)
		}
		d.forged[key]++
	}
	return false
}

// addValue continues a field. MTAs fold with a bare LF, which becomes CRLF
// like the body's line ends.
func (d *draft) addValue(value []byte) {
	value, _ = cutString(value)
	for {
		line, rest, folded := bytes.Cut(value, []byte("\n"))
		d.write(bytes.TrimSuffix(line, []byte("\r")))
		if !folded {
			return
		}
		d.write([]byte("\r\n"))
		value = rest
	}
}

func (d *draft) addBody(chunk []byte) {
	if !d.inBody {
		d.started, d.inBody = true, true
		d.write([]byte("\r\n"))
	}
	d.write(chunk)
}

// write keeps as much of p as there is room for. After one loss it keeps
// nothing more, so that the content has no holes.
func (d *draft) write(p []byte) {
	if d.cut {
		return
	}
	if size := min(len(d.raw)+len(p), d.maxBytes); size > cap(d.raw) {
		d.grow(size)
	}
	if room := min(cap(d.raw), d.maxBytes) - len(d.raw); len(p) > room {
		p, d.cut = p[:room], true
	}
	d.raw = append(d.raw, p...)
}

// lowerASCII folds case as MTAs do in header names, leaving other bytes alone.
func lowerASCII(name []byte) string {
	var b strings.Builder
	b.Grow(len(name))
	for _, c := range name {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		b.WriteByte(c)
	}
	return b.String()
}
