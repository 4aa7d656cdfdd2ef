package config

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFileSize holds a million traps, and stops a wrong path from filling memory.
const maxFileSize = 64 << 20

// readText returns a file as UTF-8 with bare newlines, however an editor saved
// it. It does not guess at an encoding that has no byte-order mark.
func readText(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxFileSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxFileSize {
		return "", fmt.Errorf("%s is larger than %v; is it the right file?", path, Size(maxFileSize))
	}
	content := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	for i, r := range content {
		if r == 0 || r == '\uFFFD' {
			return "", fmt.Errorf("%s:%d: not UTF-8 text; save the file as UTF-8", path, 1+strings.Count(content[:i], "\n"))
		}
	}
	return content, nil
}
