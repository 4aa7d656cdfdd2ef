package store

import (
	"fmt"
	"os"
	"testing"
)

func TestEveryFormatHasAFrozenStore(t *testing.T) {
	for format := 1; format <= formatVersion; format++ {
		if _, err := os.Stat(fmt.Sprintf("testdata/format%d/sought.db.gz", format)); err != nil {
			t.Errorf("%v; make that of a new format with: SOUGHT_E2E_FREEZE=1 e2e/run -run Freeze", err)
		}
	}
}
