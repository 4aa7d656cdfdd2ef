package render

import "bytes"

// appendUnflowed joins the soft line breaks of format=flowed (RFC 3676 section
// 4). A quoted paragraph keeps only its first quote marks.
func appendUnflowed(dst, src []byte, deleteSpace bool) []byte {
	openDepth := -1 // quote depth of the paragraph being joined
	for len(src) > 0 {
		var line []byte
		line, src = cutLine(src)
		text := bytes.TrimLeft(line, ">")
		depth := len(line) - len(text)
		text = bytes.TrimPrefix(text, []byte(" ")) // space-stuffing
		if depth == openDepth && len(text) > 0 {
			line = text
		} else if len(dst) > 0 {
			dst = append(dst, '\n')
		}
		openDepth = -1
		if bytes.HasSuffix(text, []byte(" ")) && len(text) > 1 && string(text) != "-- " {
			openDepth = depth
			if deleteSpace {
				line = line[:len(line)-1]
			}
		}
		dst = append(dst, line...)
	}
	return dst
}

// appendUnenriched drops the commands of text/enriched (RFC 1896) and their parameters.
func appendUnenriched(dst, src []byte) []byte {
	inParameter := false
	for len(src) > 0 {
		text, rest, _ := bytes.Cut(src, []byte("<"))
		if !inParameter {
			dst = append(dst, text...)
		}
		if bytes.HasPrefix(rest, []byte("<")) {
			dst, src = append(dst, '<'), rest[1:]
			continue
		}
		var command []byte
		command, src, _ = bytes.Cut(rest, []byte(">"))
		inParameter = equalFold(command, "param")
	}
	return dst
}
