package config

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// maxFileSize holds a million traps, and stops a wrong path from filling memory.
const maxFileSize = 64 << 20

// readText returns a file as UTF-8 with bare newlines, or says where it is no text.
func readText(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxFileSize {
		return "", fmt.Errorf("%s is larger than %v; is it the right file?", path, Size(maxFileSize))
	}
	content := disk.Text(data)
	for i, r := range content {
		if r == 0 || r == '\uFFFD' {
			return "", fmt.Errorf("%s:%d: not UTF-8 text; save the file as UTF-8", path, 1+strings.Count(content[:i], "\n"))
		}
	}
	return content, nil
}
