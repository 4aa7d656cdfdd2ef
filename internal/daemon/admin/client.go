package admin

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A Client runs operations on the Service of a state folder.
type Client struct {
	local  *service.Service // nil when a daemon does the work
	daemon *http.Client
}

// lockWait is how long to wait for another command to let go of the store.
const lockWait = time.Minute

// Acquire opens the store in dir, waiting while another command has it. It
// returns nil when a daemon has it instead.
func Acquire(ctx context.Context, dir string, waiting func()) (*store.Store, error) {
	start := time.Now()
	for told := false; !Running(ctx, dir); {
		st, err := service.OpenStore(dir)
		if !errors.Is(err, store.ErrLocked) || time.Since(start) > lockWait {
			return st, err
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if !told && time.Since(start) > time.Second {
			told = true
			waiting()
		}
	}
	return nil, nil
}

// Connect reaches the daemon of the state folder, or else opens the store with cfg.
func Connect(ctx context.Context, dir string, cfg *config.Config, log *slog.Logger) (*Client, error) {
	st, err := Acquire(ctx, dir, func() { log.Warn("waiting for another command to finish with the store", "state", dir) })
	if err != nil {
		return nil, err
	}
	if st == nil {
		return &Client{daemon: socketClient(func(ctx context.Context) (net.Conn, error) { return dial(ctx, dir) })}, nil
	}
	s, err := service.New(st, cfg, log, time.Now)
	if err != nil {
		return nil, err
	}
	return &Client{local: s}, nil
}

// Within returns a Client for the daemon's own use of its Service. It is not to be closed.
func Within(s *service.Service) *Client { return &Client{local: s} }

// socketClient returns an HTTP client that sends every request through dial.
func socketClient(dial func(context.Context) (net.Conn, error)) *http.Client {
	return &http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return dial(ctx) },
	}}
}

// Daemon reports whether a running daemon does the work.
func (c *Client) Daemon() bool { return c.local == nil }

// Close lets go of the store or the socket.
func (c *Client) Close() error {
	if c.Daemon() {
		c.daemon.CloseIdleConnections()
		return nil
	}
	return c.local.Close()
}

// Call runs the operation.
func (o Op[In, Out]) Call(ctx context.Context, c *Client, in In) (out Out, err error) {
	if err := ctx.Err(); err != nil {
		return out, err
	}
	if !c.Daemon() {
		return o.run(c.local, in)
	}
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(in); err != nil {
		return out, err
	}
	resp, err := post(ctx, c.daemon, "/"+o.name, &body)
	if err != nil {
		return out, err
	}
	defer resp.Body.Close()
	if err := gob.NewDecoder(resp.Body).Decode(&out); err != nil {
		return out, fmt.Errorf("read the daemon's answer: %w", err)
	}
	return out, nil
}

// Backup writes a consistent copy of the store to w.
func (c *Client) Backup(ctx context.Context, w io.Writer) error {
	if !c.Daemon() {
		return c.local.Backup(w)
	}
	resp, err := post(ctx, c.daemon, backupPath, nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if _, err := io.Copy(w, resp.Body); err != nil {
		return err
	}
	if outcome := resp.Trailer.Get(outcomeTrailer); outcome != backupComplete {
		return fmt.Errorf("the daemon did not finish the backup: %s", outcome)
	}
	return nil
}

// post returns a successful response, or the daemon's own words as an error.
func post(ctx context.Context, client *http.Client, path string, body io.Reader) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://sought-milter"+path, body)
	if err != nil {
		return nil, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("reach the daemon: %w", errors.Unwrap(err))
	}
	if resp.StatusCode == http.StatusOK {
		return resp, nil
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(io.LimitReader(resp.Body, 4<<10))
	return nil, errors.Join(errors.New(strings.TrimSpace(string(text))), err)
}
