//go:build e2e

package e2e

import (
	"bufio"
	"strings"
	"syscall"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestFaultAStalledLogHoldsUpNoMail(t *testing.T) {
	t.Parallel()
	d := h.NewDaemon(t, h.DaemonOptions{})
	serve := d.Command("serve", "--listen", d.Address)
	pipe, err := serve.StderrPipe()
	h.Must(t, err)
	h.Must(t, serve.Start())
	defer func() { _, _ = serve.Process.Kill(), serve.Wait() }()
	log := bufio.NewScanner(pipe)
	for log.Scan() && !strings.Contains(log.Text(), "msg=ready") {
		t.Log(log.Text())
	}

	const messages = 2000 // their lines would fill the pipe several times
	conn, err := mta.Dial(d.Address)
	h.Must(t, err)
	defer conn.Close()
	for i := range messages {
		reply, err := conn.Send(mta.Envelope{Sender: h.Sender, Recipients: []string{h.Alice}}, []byte(h.Ham(i)))
		if status := reply.Header("X-Sought-Status"); err != nil || !strings.HasPrefix(status, "clean") {
			t.Fatalf("message %d: got %q, %v", i, status, err)
		}
	}

	h.Must(t, serve.Process.Signal(syscall.SIGTERM))
	logged := 0
	for log.Scan() {
		logged += strings.Count(log.Text(), "msg=message")
	}
	if logged != messages {
		t.Errorf("the log has %d messages once it is read again, want %d", logged, messages)
	}
}
