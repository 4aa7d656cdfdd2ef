package admin

import (
	"errors"
	"os"
	"syscall"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// reload is SIGHUP for a caller that knows no process id, and waits for the outcome.
func reload(m *service.Monitor, _ None) error {
	old := m.Settings()
	if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
		return err
	}
	for start := time.Now(); m.Settings() == old; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 10*time.Second {
			return errors.New("the daemon kept its old settings; its log says why")
		}
	}
	return nil
}
