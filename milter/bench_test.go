package milter

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// BenchmarkTransport passes a 5 KB message with 24 header fields to a Handler
// that does nothing. The figures include the client's share.
func BenchmarkTransport(b *testing.B) {
	raw := []byte(strings.Repeat("Received: from a.example.net by b.example.net\r\n\twith ESMTP id 12345\r\n", 24) +
		"\r\n" + strings.Repeat("The quick brown fox jumps over the lazy dog, and then it does so again.\r\n", 48))
	result := Result{Headers: []Header{{Name: "X-Sought-Status", Value: "clean, score=0.0 tokens=0.01 ref=K3F7Q2AB"}}}
	for _, bench := range []struct {
		name, address string
		perConnection int
	}{
		{"tcp", "inet:127.0.0.1:0", 1000},
		{"unix", "unix:" + filepath.Join(b.TempDir(), "a"), 1000},
		{"unix-reconnecting", "unix:" + filepath.Join(b.TempDir(), "b"), 1},
	} {
		b.Run(bench.name, func(b *testing.B) {
			ln, err := Listen(bench.address, 0, "")
			must(b, err)
			serve(b, ln, &Server{Handler: func(context.Context, *Message) (Result, error) { return result, nil }})
			kind, _, _ := strings.Cut(bench.address, ":")
			b.ReportAllocs()
			b.SetBytes(int64(len(raw)))
			for left := b.N; left > 0; left -= bench.perConnection {
				c, err := mta.Dial(kind + ":" + ln.Addr().String())
				must(b, err)
				for range min(left, bench.perConnection) {
					if _, err := c.Send(envelope(), raw); err != nil {
						b.Fatal(err)
					}
				}
				must(b, c.Close())
			}
		})
	}
}
