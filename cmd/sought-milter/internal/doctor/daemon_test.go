package doctor

import (
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

func TestOnlyADamagedStoreNeedsARestore(t *testing.T) {
	for cause, restore := range map[error]bool{store.ErrDamaged: true, store.ErrFull: false} {
		e := &exam{Site: Site{Config: config.Default()}}
		e.relay(service.Warning{Code: "learning-failing", Text: "learning is failing: " + cause.Error()})
		if f := e.findings[0]; f.Level != Fault || strings.Contains(f.Cure, "restore") != restore {
			t.Errorf("%v: %+v", cause, f)
		}
	}
}
