package admin

import (
	"context"
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// The report socket is for the mail user, who may label a message and nothing
// else. Its answers say nothing of the rules or of other samples.

// ReportHandler serves POST /spam and POST /ham, each with one message as the body.
func ReportHandler(c *service.Corrections) http.Handler {
	// A user may move a whole folder at once; this bounds the messages in memory.
	turns := make(chan struct{}, 4)
	mux := http.NewServeMux()
	for _, label := range []service.Label{service.Spam, service.Ham} {
		mux.HandleFunc("POST /"+string(label), func(w http.ResponseWriter, r *http.Request) {
			select {
			case turns <- struct{}{}:
				defer func() { <-turns }()
			case <-r.Context().Done():
				return
			}
			word, err := report(c, label, r.Body)
			if err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
				return
			}
			_, _ = io.WriteString(w, word) // a reporter that has gone needs no answer
		})
	}
	return mux
}

func report(c *service.Corrections, label service.Label, body io.Reader) (string, error) {
	lesson := service.Lesson{Label: label, Origin: "report"}
	for m, err := range mailbox.Read([]string{"-"}, body, int(c.Settings().Config.Limits.MessageSize)) {
		if err != nil {
			return "", err
		}
		lesson.Messages = []mailbox.Message{m}
		break
	}
	outcomes, err := c.Learn(lesson)
	switch {
	case err != nil:
		return "", err
	case len(outcomes) == 0:
		return "not learned: empty", nil
	case outcomes[0].Refused != "":
		return "not learned: " + outcomes[0].Refused, nil
	default:
		return "learned", nil
	}
}

// Report sends a message to the report socket and returns the daemon's answer.
func Report(ctx context.Context, socket string, label service.Label, message io.Reader) (string, error) {
	client := socketClient(func(ctx context.Context) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	})
	defer client.CloseIdleConnections()
	resp, err := post(ctx, client, "/"+string(label), io.NopCloser(message))
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	return strings.TrimSpace(string(answer)), err
}
