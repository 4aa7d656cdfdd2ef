package disk

import (
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Text returns a file's content with bare newlines and, if it starts with a byte
// order mark, in UTF-8. It does not guess at an encoding that has none.
func Text(content []byte) string {
	content, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), content) // it replaces what is invalid
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(content))
}
