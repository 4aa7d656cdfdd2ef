package tnef

import (
	"bytes"
	"regexp"
	"strconv"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// maxRTF bounds what a body is decompressed to.
const maxRTF = 256 << 10

// rtfDictionary is what the window of compressed RTF starts with (MS-OXRTFCP, section 2.1.2.1).
const rtfDictionary = `{\rtf1\ansi\mac\deff0\deftab720{\fonttbl;}` +
	`{\f0\fnil \froman \fswiss \fmodern \fscript \fdecor MS Sans SerifSymbolArial` +
	`Times New RomanCourier{\colortbl\red0\green0\blue0` + "\r\n" + `\par \pard\plain\f0\fs20\b\i\u\tab\tx`

func decompress(data []byte) []byte {
	const headerSize, window = 16, 4096
	if len(data) < headerSize || string(data[8:12]) != "LZFu" {
		return data[min(len(data), headerSize):]
	}
	var ring [window]byte
	var out []byte
	next, r := copy(ring[:], rtfDictionary), &reader{data[headerSize:]}
	put := func(c byte) { ring[next], next, out = c, (next+1)%window, append(out, c) }
	for len(r.rest) > 0 && len(out) < maxRTF {
		for bit, control := 0, r.take(1)[0]; bit < 8 && len(r.rest) > 0; bit++ {
			if control>>bit&1 == 0 {
				put(r.take(1)[0])
				continue
			}
			reference := r.take(2)
			if len(reference) < 2 {
				return out
			}
			from := int(reference[0])<<4 | int(reference[1]>>4)
			if from == next {
				return out
			}
			for i := range int(reference[1]&15) + 2 {
				put(ring[(from+i)%window])
			}
		}
	}
	return out
}

// An rtfToken is a control word with its number, an escaped byte or character, a brace, or text.
var rtfToken = regexp.MustCompile(`(?s)\\([a-z]+)(-?[0-9]{0,6}) ?|\\'([0-9a-fA-F]{2})|\\(.)|[{}]|[^\\{}\r\n]+`)

// rtfText returns the text of an RTF document as UTF-8.
func rtfText(rtf []byte) (text []byte) {
	depth, hiddenFrom, fallback := 0, 0, false // fallback: the next character repeats a \u for old readers
	write := func(ansi []byte) {
		if fallback && len(ansi) > 0 {
			ansi, fallback = ansi[1:], false
		}
		for _, c := range ansi {
			text = utf8.AppendRune(text, charmap.Windows1252.DecodeByte(c))
		}
	}
	for token := rtfToken.FindSubmatch(rtf); token != nil; token = rtfToken.FindSubmatch(rtf) {
		rtf = rtf[bytes.Index(rtf, token[0])+len(token[0]):]
		switch word := string(token[1]); {
		case token[0][0] == '{':
			depth++
		case token[0][0] == '}':
			depth--
			if depth < hiddenFrom {
				hiddenFrom = 0
			}
		case hiddenFrom > 0:
		case string(token[4]) == "*",
			word == "fonttbl",
			word == "colortbl",
			word == "stylesheet",
			word == "info",
			word == "pict":
			hiddenFrom = depth
		case word == "par", word == "line", word == "tab", word == "cell":
			text = append(text, '\n')
		case word == "u":
			number, _ := strconv.Atoi(string(token[2]))
			text, fallback = utf8.AppendRune(text, rune(uint16(number))), true
		case token[3] != nil:
			c, _ := strconv.ParseUint(string(token[3]), 16, 8)
			write([]byte{byte(c)})
		case token[4] != nil:
			write(bytes.ReplaceAll(token[4], []byte("~"), []byte(" ")))
		case word == "":
			write(token[0])
		}
	}
	return text
}
