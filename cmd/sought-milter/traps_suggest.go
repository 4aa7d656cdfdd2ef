package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/scout"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// journal stands among a list of logs for what this command prints. Debian keeps
// no mail log in a file unless rsyslog is added.
const journal = "journalctl --facility mail -o short-iso"

// suggestTraps goes by logs or, with none, by the daemon's own counts. If a log
// cannot be read, it returns both an error and what the others suggest.
func (a *app) suggestTraps(ctx context.Context, logs []string) ([]scout.Suggestion, error) {
	cfg, err := a.commandConfig(ctx)
	if err != nil {
		return nil, err
	}
	var search service.TrapSearch
	var unread []error
	if len(logs) > 0 {
		reader := scout.NewLogs(cfg.Senders.FreeProviders)
		for _, path := range logs {
			if err := a.readLog(ctx, reader, path); err != nil {
				unread = append(unread, fmt.Errorf("%s: %w", path, disk.Cause(err)))
			}
		}
		search.Logs = reader.Summary()
	}
	suggestions, err := call(ctx, a, admin.SuggestTraps, search)
	if len(unread) > 0 {
		for i := range suggestions {
			suggestions[i].Doubt = "a log that could not be read may show it getting mail"
		}
	}
	return suggestions, errors.Join(append(unread, err)...)
}

func (a *app) readLog(ctx context.Context, logs *scout.Logs, path string) error {
	if path == journal {
		return readJournal(ctx, logs)
	}
	log, written := a.stdin, time.Now()
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		defer context.AfterFunc(ctx, func() { _ = f.Close() })()
		if info, err := f.Stat(); err == nil {
			written = info.ModTime()
		}
		log = f
	}
	log, err := mailbox.Decompress(log)
	if err != nil {
		return err
	}
	return logs.Read(log, written)
}

// readJournal reads two months, since a whole journal can take minutes.
func readJournal(ctx context.Context, logs *scout.Logs) error {
	args := strings.Fields(journal + " --quiet --since=-60days")
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	return errors.Join(logs.Read(out, time.Now()), cmd.Wait())
}

func (a *app) printSuggestions(ctx context.Context, logs []string) error {
	suggestions, err := a.suggestTraps(ctx, logs)
	switch {
	case a.json:
		return errors.Join(err, printJSON(a.stdout, suggestions...))
	case len(suggestions) > 0:
		defer a.tell("if none of these was ever someone's address, take it with: sought-milter traps add ADDRESS")
		return errors.Join(err, a.table(func(w io.Writer) {
			fmt.Fprintln(w, "ADDRESS\tREFUSALS\tNETWORKS\tDAYS\tDOUBT")
			for _, s := range suggestions {
				fmt.Fprintf(w, "%s\t%d\t%d\t%d\t%s\n", s.Address, s.Refusals, s.Networks, s.Days, s.Doubt)
			}
		}))
	case err == nil && len(logs) == 0:
		a.tell("the daemon has seen no safe trap yet; try the logs: %s | sought-milter traps suggest -", journal)
	case err == nil:
		a.tell("these logs show no safe trap; older ones may, or try again in a week")
	}
	return err
}
