package replay

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/disk"
)

// An Item says when a message arrived, what it is and where it lies.
type Item struct {
	Time time.Time
	Spam bool
	Path string
}

// Label returns "spam" or "ham".
func (it Item) Label() string {
	if it.Spam {
		return "spam"
	}
	return "ham"
}

// readIndex reads lines of epoch<TAB>spam|ham<TAB>path. Paths are absolute or
// relative to the file. Blank lines and lines that start with # are passed over.
func readIndex(path string) ([]Item, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read index: %w", err)
	}

	var items []Item
	for i, line := range strings.Split(disk.Text(data), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		item, err := parseLine(line)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		if !filepath.IsAbs(item.Path) {
			item.Path = filepath.Join(filepath.Dir(path), item.Path)
		}
		if item.Path == "-" {
			item.Path = "./-" // a file, not standard input
		}
		items = append(items, item)
	}
	if len(items) == 0 {
		return nil, fmt.Errorf("%s lists no messages", path)
	}
	return items, nil
}

func parseLine(line string) (Item, error) {
	fields := strings.Split(line, "\t")
	if len(fields) != 3 {
		return Item{}, fmt.Errorf("want epoch<TAB>spam|ham<TAB>path, found %.80q", line)
	}
	for i, f := range fields {
		// Spreadsheets quote fields when they save.
		fields[i] = strings.TrimSpace(f)
		if len(fields[i]) > 1 && strings.HasPrefix(fields[i], `"`) && strings.HasSuffix(fields[i], `"`) {
			fields[i] = strings.ReplaceAll(fields[i][1:len(fields[i])-1], `""`, `"`)
		}
	}
	const year2200 = 7258118400
	seconds, err := strconv.ParseFloat(fields[0], 64)
	if err != nil || strings.Trim(fields[0], "0123456789.eE+") != "" || seconds > year2200 {
		return Item{}, fmt.Errorf("%.40q is not a time in seconds since 1970", fields[0])
	}
	label := strings.ToLower(fields[1])
	if label != "spam" && label != "ham" {
		return Item{}, fmt.Errorf("the label is %.40q; want spam or ham", fields[1])
	}
	whole, fraction := math.Modf(seconds)
	return Item{time.Unix(int64(whole), int64(fraction*1e9)), label == "spam", fields[2]}, nil
}
