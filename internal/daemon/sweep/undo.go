package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/account"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/render"
)

// Undo moves back what the last sweep filed in Junk, as far as it is still there. What
// cannot be moved stays in the journal, for another try.
func (s *Sweep) Undo(ctx context.Context) error {
	moves, err := admin.LastSweep.Call(ctx, s.Client, admin.None{})
	if err != nil {
		return err
	}
	if len(moves) == 0 {
		return errors.New("there is no sweep to undo")
	}
	var sources []string
	byAccount := map[string][]service.Move{}
	for _, m := range moves {
		source := m.Account // a Maildir's own path, wherever the sweep was run from
		if strings.Contains(m.Source, "://") {
			source = m.Source
		}
		byAccount[m.Account] = append(byAccount[m.Account], m)
		if !slices.Contains(sources, source) {
			sources = append(sources, source)
		}
	}
	s.Config.Follow.Exclude = nil
	swept := func(a account.Account) bool { return byAccount[a.Name] != nil }
	err = s.eachAccount(ctx, sources, swept, func(v *visit) error {
		defer delete(byAccount, v.Name)
		return v.undo(ctx, byAccount[v.Name])
	})
	if err == nil && len(byAccount) > 0 {
		const cure = "over IMAP, give the same --password-file and --users-file"
		s.Fail(fmt.Errorf("%d of the sweep's accounts were not reached; %s", len(byAccount), cure))
	}
	return err
}

func (v *visit) undo(ctx context.Context, moves []service.Move) error {
	if _, err := admin.BeginUndo.Call(ctx, v.Client, moves); err != nil {
		return fatal(err)
	}
	dates, pending := map[int64]bool{}, map[account.Content][]service.Move{}
	for _, m := range moves {
		dates[m.Arrived], pending[m.Content] = true, append(pending[m.Content], m)
	}
	mayBeSwept := func(it *account.Item) bool { return it.Side == account.InJunk && dates[it.Arrived] }
	err := v.eachBatch(mayBeSwept, func(batch []candidate) error {
		for _, m := range batch {
			content := account.ContentOf(m.raw)
			if len(pending[content]) == 0 {
				continue
			}
			move := pending[content][0]
			pending[content] = pending[content][1:]
			err := v.mail.Move(m.Item, move.Folder)
			if err != nil && move.Folder != "INBOX" { // its folder may be gone
				err = v.mail.Move(m.Item, "INBOX")
			}
			if err != nil {
				return fmt.Errorf("move %s: %w", m.Path, err)
			}
			v.Found(Message{
				User:     moves[0].User,
				Path:     m.Path,
				Subject:  render.Render(m.raw, render.Limits{}).Subject,
				Read:     m.Seen,
				Answered: m.Answered,
				Reason:   "undone",
				Moved:    true,
			})
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	_, err = admin.EndUndo.Call(ctx, v.Client, moves)
	return fatal(err)
}
