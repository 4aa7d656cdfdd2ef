package main

import (
	"context"
	"fmt"
	"iter"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// An input reads the messages that a command is given. A file that cannot be
// read is named and skipped, and makes the command fail once the rest is done.
type input struct {
	app      *app
	maxBytes int

	mu      sync.Mutex // reading runs ahead of the command, on another goroutine
	bar     *progressbar.ProgressBar
	skipped int
}

func (a *app) newInput(cfg *config.Config) *input {
	return &input{app: a, maxBytes: int(cfg.Limits.MessageSize)}
}

// read yields the messages under paths until ctx ends. If task is not empty, a
// terminal shows it on a progress bar.
func (in *input) read(ctx context.Context, task string, paths []string) iter.Seq[mailbox.Message] {
	return in.track(ctx, task, mailbox.Read(paths, in.app.stdin, in.maxBytes), func() int { return mailbox.Count(paths) })
}

// readHam is read without the Junk, Trash and Drafts folders below paths. Spam
// taken for ham disarms the rules against it.
func (in *input) readHam(ctx context.Context, task string, paths []string) iter.Seq[mailbox.Message] {
	messages := mailbox.ReadHam(paths, in.app.stdin, in.maxBytes, func(path string, role mailbox.Role) {
		in.note(fmt.Sprintf("left out %s, a %s folder; name it to read it as ham", path, role))
	})
	return in.track(ctx, task, messages, func() int { return mailbox.CountHam(paths) })
}

func (in *input) track(
	ctx context.Context, task string, messages iter.Seq2[mailbox.Message, error], total func() int,
) iter.Seq[mailbox.Message] {
	return func(yield func(mailbox.Message) bool) {
		if task != "" {
			defer in.progress(task, total)()
		}
		for m, err := range messages {
			in.advance()
			if err != nil {
				in.skip(err)
			} else if ctx.Err() != nil || !yield(m) {
				return
			}
		}
	}
}

// progress shows a bar, if standard error is a terminal, until done is called.
func (in *input) progress(task string, total func() int) (done func()) {
	if !isTerminal(in.app.stderr) {
		return func() {}
	}
	n := total()
	if n <= 0 {
		n = -1 // a spinner
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.bar = progressbar.NewOptions(n,
		progressbar.OptionSetWriter(in.app.stderr), progressbar.OptionSetDescription(task), progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetSpinnerChangeInterval(0))
	return func() {
		in.mu.Lock()
		defer in.mu.Unlock()
		_ = in.bar.Finish() // a bar that cannot be drawn harms nothing
		in.bar = nil
	}
}

// spin is progress for work that cannot be counted.
func (a *app) spin(task string) (done func()) {
	if !isTerminal(a.stderr) {
		return func() {}
	}
	bar := progressbar.NewOptions(-1,
		progressbar.OptionSetWriter(a.stderr), progressbar.OptionSetDescription(task),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
	return func() { _ = bar.Finish() }
}

func (in *input) advance() {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.bar != nil {
		_ = in.bar.Add(1)
	}
}

// note prints a line on standard error, clear of the progress bar.
func (in *input) note(line string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.bar != nil {
		_ = in.bar.Clear()
	}
	fmt.Fprintln(in.app.stderr, safetext.Line(line))
}

func (in *input) skip(err error) {
	in.note("skipped " + err.Error())
	in.mu.Lock()
	defer in.mu.Unlock()
	in.skipped++
}

// err returns why the command has failed, once reading is over.
func (in *input) err(ctx context.Context) error {
	if ctx.Err() != nil || in.skipped == 0 {
		return ctx.Err()
	}
	return fmt.Errorf("%s could not be read", count(in.skipped, "file"))
}

// tooLarge is the error for a message that only the start of was read.
func (in *input) tooLarge(m mailbox.Message) error {
	return fmt.Errorf("%s: larger than limits.message_size (%s)", m.Path, config.Size(in.maxBytes))
}

// quietTask returns task unless the command's results stream to the terminal,
// where they are progress enough and a bar would tear them.
func (a *app) quietTask(task string) string {
	if isTerminal(a.stdout) {
		return ""
	}
	return task
}
