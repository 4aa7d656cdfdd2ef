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
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// An account is one user's mail.
type account struct {
	name string // the same on every pass, and fit for an error message
	open func(context.Context) (mailstore, error)
}

// A mailstore is an open account. Its methods give trouble with one folder or
// message to fail and go on; an error that they return ends the visit.
type mailstore interface {
	// list yields the messages that are not in Trash or Drafts, nor marked as deleted.
	list(fail func(error), yield func(item)) error
	// read yields the first limit bytes of those items that are still there.
	read(items []*item, limit int, fail func(error), yield func(it *item, raw []byte, cut bool) error) error
	close()
}

// An item is one copy of a message, as a listing shows it.
type item struct {
	place   uint64 // names it for as long as it stays in its folder
	arrived int64  // in Unix seconds
	side    service.Side
	seen    bool
	marked  bool // answered or flagged

	folder int    // for the mailstore to find it by,
	file   string // with its name in a Maildir
	uid    uint32 // or its UID
}

// sideOf returns the side that a folder is on, or 0 if its mail says nothing.
func sideOf(name string, role mailbox.Role) service.Side {
	switch {
	case role == mailbox.Junk:
		return service.InJunk
	case role == mailbox.Trash, role == mailbox.Drafts, mailbox.MayBeUnwanted(name):
		return 0
	default:
		return service.Elsewhere
	}
}

// listingOrder has Junk last. A message that leaves it during a listing is then
// never seen on both sides, which would hide the move.
func listingOrder() []service.Side { return []service.Side{service.Elsewhere, service.InJunk} }

// A pass is one look at every account.
type pass struct {
	client *admin.Client
	config *config.Config
	now    time.Time
	report func(error)

	total  service.Inferred
	failed map[string]bool // by message, since an account may be visited twice
}

// A storeError is a failure to learn, which no other account would escape.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

// Once makes one pass over the sources of cfg. What cannot be read is given to
// report, and the rest goes on. The error is the store's or the context's.
func Once(ctx context.Context, client *admin.Client, cfg *config.Config, report func(error)) (service.Inferred, error) {
	p := &pass{client: client, config: cfg, now: time.Now(), report: report, failed: map[string]bool{}}
	// All Junk comes first, so that one user's kept spam meets the votes against it.
	accounts := p.accounts()
	for _, side := range []service.Side{service.InJunk, service.Elsewhere} {
		var unfinished []account
		for _, a := range accounts {
			more, err := p.visit(ctx, a, side)
			switch {
			case ctx.Err() != nil:
				return p.total, ctx.Err()
			case errors.As(err, new(storeError)):
				return p.total, err
			case errors.As(err, new(serverError)):
				p.fail(err)
			case err != nil:
				p.fail(fmt.Errorf("%s: %w", a.name, err))
			case more:
				unfinished = append(unfinished, a)
			}
		}
		accounts = unfinished
	}
	_, err := admin.EndPass.Call(ctx, client, service.Pass{Failures: len(p.failed), Relabelled: p.total.Relabelled > 0})
	return p.total, err
}

func (p *pass) fail(err error) {
	if !p.failed[err.Error()] {
		p.failed[err.Error()] = true
		p.report(err)
	}
}

// accounts finds the accounts afresh, since users come and go.
func (p *pass) accounts() (all []account) {
	met := map[string]bool{}
	for _, source := range p.config.Follow.Sources {
		var found []account
		if strings.Contains(source, "://") {
			var err error
			if found, err = imapAccounts(source, p.config.Follow); err != nil {
				p.fail(err)
			}
		} else {
			found = maildirAccounts(source, p.fail)
		}
		for _, a := range found {
			if !met[a.name] { // one user has one vote
				met[a.name], all = true, append(all, a)
			}
		}
	}
	return all
}

// Forever makes passes until ctx ends, each with the settings of the moment, and
// each inside a call of connected. It logs an error when it begins, not on each pass.
func Forever(ctx context.Context, log *slog.Logger, settings func() *config.Config, connected func(work func(*admin.Client) error) error) {
	var before map[string]bool
	for ctx.Err() == nil {
		cfg, started, failing := settings(), time.Now(), map[string]bool{}
		report := func(err error) {
			if failing[err.Error()] = true; !before[err.Error()] && ctx.Err() == nil {
				log.Error("cannot follow", "error", err)
			}
		}
		if len(cfg.Follow.Sources) > 0 {
			err := connected(func(client *admin.Client) error {
				total, err := Once(ctx, client, cfg, report)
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
