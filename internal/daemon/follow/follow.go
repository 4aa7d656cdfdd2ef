// Package follow learns from what users do with their mail, in Maildirs or over
// IMAP. It only ever reads a mailbox.
//
// A pass lists each account's messages with their folder, flags and age, and
// compares that with the notes in the store. It reads a message only when it is
// in a place that no note has, or when it has something new to teach. Notes are
// stored after the samples, in small batches, so a pass can be cut short at any
// point. signs.go holds the rules.
package follow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

// A pass is one look at every account. Each source has a goroutine, so that a slow one delays no other.
type pass struct {
	client *admin.Client
	config *config.Config
	report func(error)

	mu       sync.Mutex
	total    service.Inferred
	failed   map[string]bool   // by message, since an account may be visited twice
	sourceOf map[string]int    // by account: one that two sources name still has one vote
	users    map[uint64]string // the names of the accounts
}

// A storeError is a failure to learn, which no other account would escape.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

// Once makes one pass over the sources of cfg. What cannot be read is given to
// report, and the rest goes on. The error is the store's or the context's.
func Once(ctx context.Context, client *admin.Client, cfg *config.Config, report func(error)) (service.Inferred, error) {
	return run(ctx, client, cfg, report, false)
}

// run is Once. With repeat, a source that is done starts again every follow.every until the last is done.
func run(
	ctx context.Context,
	client *admin.Client,
	cfg *config.Config,
	report func(error),
	repeat bool,
) (service.Inferred, error) {
	p := &pass{
		client:   client,
		config:   cfg,
		report:   report,
		failed:   map[string]bool{},
		sourceOf: map[string]int{},
		users:    map[uint64]string{},
	}
	var firstRounds, all sync.WaitGroup
	done, errs := make(chan struct{}), make([]error, len(cfg.Follow.Sources))
	for i := range cfg.Follow.Sources {
		firstRounds.Add(1)
		all.Go(func() {
			errs[i] = p.followSource(ctx, i)
			firstRounds.Done()
			for repeat && errs[i] == nil {
				select {
				case <-done:
					return
				case <-time.After(time.Duration(cfg.Follow.Every)):
					errs[i] = p.followSource(ctx, i)
				}
			}
		})
	}
	firstRounds.Wait()
	close(done)
	all.Wait()
	if err := cmp.Or(errs...); err != nil {
		return p.total, err
	}
	ended := service.Pass{Failures: len(p.failed), Relabelled: p.total.Relabelled > 0, Users: p.users}
	_, err := admin.EndPass.Call(ctx, client, ended)
	return p.total, err
}

func (p *pass) followSource(ctx context.Context, source int) error {
	// All junk comes first, so that kept spam meets the votes against it and is never stored as ham.
	accounts := p.accounts(source)
	for _, junk := range []bool{true, false} {
		var unfinished []account.Account
		for _, a := range accounts {
			more, err := p.visit(ctx, a, junk)
			switch {
			case ctx.Err() != nil:
				return ctx.Err()
			case errors.As(err, new(storeError)):
				return err
			case errors.As(err, new(account.ServerError)):
				p.fail(err)
			case err != nil:
				p.fail(fmt.Errorf("%s: %w", a.Name, err))
			case more:
				unfinished = append(unfinished, a)
			}
		}
		accounts = unfinished
	}
	return nil
}

func (p *pass) fail(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.failed[err.Error()] {
		p.failed[err.Error()] = true
		p.report(err)
	}
}

// accounts finds the accounts of a source afresh, since users come and go.
func (p *pass) accounts(source int) (own []account.Account) {
	found, met := account.Find(p.config.Follow.Sources[source], p.config.Follow, p.fail), map[string]bool{}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, a := range found {
		if first, claimed := p.sourceOf[a.Name]; !met[a.Name] && (!claimed || first == source) {
			met[a.Name], p.sourceOf[a.Name], own = true, source, append(own, a)
		}
	}
	return own
}

// Forever makes passes until ctx ends, each with the settings of the moment, and
// each inside a call of connected. It logs an error when it begins, not on each pass.
func Forever(
	ctx context.Context,
	log *slog.Logger,
	settings func() *config.Config,
	connected func(work func(*admin.Client) error) error,
) {
	var before map[string]bool
	for ctx.Err() == nil {
		cfg, started, failing := settings(), time.Now(), map[string]bool{}
		report := func(err error) {
			failing[err.Error()] = true
			if !before[err.Error()] && ctx.Err() == nil {
				log.Error("cannot follow", "error", err)
			}
		}
		if len(cfg.Follow.Sources) > 0 {
			err := connected(func(client *admin.Client) error {
				total, err := run(ctx, client, cfg, report, true)
				if total.Ham+total.Spam+total.Relabelled > 0 || before == nil || len(failing) < len(before) {
					log.Info("followed", "ham", total.Ham, "spam", total.Spam, "relabelled", total.Relabelled,
						"errors", len(failing), "took", time.Since(started).Round(time.Millisecond))
				}
				return err
			})
			if err != nil {
				report(err)
			}
			before = failing
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Duration(cfg.Follow.Every)):
		}
	}
}
