//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// promises are what the daemon has acknowledged. Each list has one writer.
type promises struct {
	imported, trapped, corrected []string // messages
	bans                         []string // IDs
}

func TestFaultSIGKILLLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	d := h.NewDaemon(t, h.DaemonOptions{Config: h.TrapConfig + `source_daily = 1000000
[samples]
max_spam = 1000000
[mining]
every = "100ms"
[milter]
listen = "inet:` + h.FreeAddress(t) + `"`})
	var all promises
	var seeds atomic.Uint64
	kills, logs := quickOrLong(5, 100), t.TempDir()
	for round := range kills {
		if round%5 == 0 { // one more while it creates or loads the store
			early := h.Start(t, nil, d.Command("serve"), filepath.Join(logs, fmt.Sprint(round)))
			time.Sleep(rand.N(time.Duration(20+2*round) * time.Millisecond))
			early.Kill()
		}
		d.Start()
		p := killUnderLoad(t, d, &seeds)
		all = promises{
			append(all.imported, p.imported...), append(all.trapped, p.trapped...),
			append(all.corrected, p.corrected...), append(all.bans, p.bans...),
		}
	}

	// Nothing is ever sent twice, so what any kill lost is still missing now.
	d.Start()
	client := adminOf(t, d)
	wantStored(t, client, service.Spam, slices.Concat(all.imported, all.trapped))
	wantStored(t, client, service.Ham, all.corrected)
	bans, err := admin.Bans.Call(t.Context(), client, admin.None{})
	h.Must(t, err)
	for _, id := range all.bans {
		if !slices.ContainsFunc(bans, func(r service.Rule) bool { return r.ID == id }) {
			t.Errorf("the ban of %s is lost", id)
		}
	}
	if len(all.trapped) == 0 {
		t.Error("no trap mail was logged as learned")
	}
	t.Logf("%d kills under load and %d at start, after %d imported samples, %d trap samples, %d corrections and %d bans",
		kills, kills/5, len(all.imported), len(all.trapped), len(all.corrected), len(all.bans))
}

// killUnderLoad kills the daemon at a random moment once all kinds of write are going.
func killUnderLoad(t *testing.T, d *h.Daemon, seeds *atomic.Uint64) (p promises) {
	ctx, client := t.Context(), adminOf(t, d)
	conn, err := mta.Dial(d.Address)
	h.Must(t, err)
	defer conn.Close()
	learn := func(label service.Label, message string) error {
		_, err := admin.Learn.Call(ctx, client, lessonOf(label, message))
		return err
	}
	writers := []func(seed uint64, message string) error{
		func(_ uint64, m string) error { return promise(&p.imported, m, learn(service.Spam, m)) },
		func(_ uint64, m string) error {
			if err := learn(service.Spam, m); err != nil {
				return err
			}
			return promise(&p.corrected, m, learn(service.Ham, m))
		},
		func(_ uint64, m string) error {
			if err := learn(service.Spam, m); err != nil {
				return err
			}
			id, err := banEchoOf(ctx, client, m)
			return promise(&p.bans, id, err)
		},
		func(seed uint64, m string) error {
			envelope := envelopeTo(h.Trap, int(seed))
			envelope.QueueID = fmt.Sprint(seed)
			_, err := conn.Send(envelope, []byte(m))
			return err
		},
	}

	var going, ended sync.WaitGroup
	var killed atomic.Bool
	going.Add(len(writers))
	for _, write := range writers {
		ended.Go(func() {
			for first := sync.OnceFunc(going.Done); ; {
				seed := seeds.Add(1)
				err := write(seed, novelMail(seed, 0))
				if err != nil && !killed.Load() {
					t.Error("before the kill:", err)
				}
				if first(); err != nil {
					return
				}
			}
		})
	}
	going.Wait()
	time.Sleep(rand.N(200 * time.Millisecond))
	killed.Store(true)
	d.Kill()
	ended.Wait()

	// The MTA is never told, so for trap mail the promise is the log's.
	for _, m := range regexp.MustCompile(`queue_id=(\d+) .* trap=learned`).FindAllStringSubmatch(d.Log(), -1) {
		seed, err := strconv.ParseUint(m[1], 10, 64)
		h.Must(t, err)
		p.trapped = append(p.trapped, novelMail(seed, 0))
	}
	return p
}

func promise(list *[]string, item string, err error) error {
	if err == nil {
		*list = append(*list, item)
	}
	return err
}

func banEchoOf(ctx context.Context, client *admin.Client, message string) (id string, err error) {
	verdicts, err := admin.Scan.Call(ctx, client, lessonOf(service.Spam, message).Messages)
	if err != nil {
		return "", err
	}
	if len(verdicts[0].Matches) == 0 {
		return "", fmt.Errorf("a sample does not match itself:\n%s", message)
	}
	id = verdicts[0].Matches[0].ID
	_, err = admin.Ban.Call(ctx, client, id)
	return id, err
}

// wantStored checks that learning the messages again finds each under that label.
func wantStored(t *testing.T, client *admin.Client, label service.Label, messages []string) {
	t.Helper()
	for batch := range slices.Chunk(messages, 500) {
		outcomes, err := admin.Learn.Call(t.Context(), client, lessonOf(label, batch...))
		h.Must(t, err)
		for i, outcome := range outcomes {
			if !outcome.Duplicate {
				t.Fatalf("this %s sample is lost:\n%s", label, batch[i])
			}
		}
	}
}
