//go:build e2e

package e2e

import (
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// BenchmarkPostfix times a message from MAIL to Postfix's reply, on one SMTP
// connection: e2e/run -run '^$' -bench Postfix
func BenchmarkPostfix(b *testing.B) {
	for _, transport := range []string{"none", "tcp", "unix"} {
		b.Run(transport, func(b *testing.B) {
			p := h.NewPostfix(b)
			var options h.DaemonOptions
			if transport == "unix" {
				options.Config = "[milter]\nsocket_mode = '0666'\nlisten = 'unix:" + p.Queue + "/milter.sock'"
			}
			d := h.StartDaemon(b, options)
			d.LearnHam()
			d.Learn("spam", h.Campaign(1).Message(0))
			p.Start(map[string]string{"tcp": d.Address, "unix": "unix:milter.sock"}[transport], "virtual_transport = discard")

			c, message := p.Dial(h.Source(0)), newHam(0)
			c.Send(message, h.Alice) // starts Postfix's processes
			for b.Loop() {
				c.Send(message, h.Alice)
			}
		})
	}
}
