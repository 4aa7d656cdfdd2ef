package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/learner"
)

func (a *app) learnCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:   "learn --spam|--ham|--forget PATH|REF...",
		Short: "Store messages as spam or ham, or forget them",
		Long: `Stores messages as samples that arrive now. A repeat changes nothing, and the other
label replaces the first. A label that follow has only inferred is learned again, as
yours. Exit status 0 means that the samples are on disk.

Ham is kept as hashes only. It disarms every rule and echo that it contradicts
before the command returns, and the command says which. Bounces and auto-replies
are not learned as spam, since they would condemn the real ones.

--ham leaves out the Junk, Trash and Drafts folders below a PATH. What another filter
has wrapped in a report, or tagged in its Subject, is learned as the original.

For mail that this host has tagged, --ham and --forget also take the REF from its
X-Sought-Status header, or its queue id.`,
		Example: `  sought-milter learn --ham ~/Maildir/.Sent ~/mail/archive.mbox.gz
  sought-milter learn --spam - < message.eml
  sought-milter learn --ham K3F7Q2AB`,
		Args: cobra.MinimumNArgs(1),
	}
	label := labelFlags(cmd, service.Spam, service.Ham, service.Forget)
	cmd.Flags().BoolVar(&force, "force", false, "learn as spam even what looks like a bounce or an auto-reply")
	cmd.RunE = action(func(ctx context.Context, paths []string) error {
		lesson := service.Lesson{Origin: "import", Force: force}
		var err error
		if lesson.Label, err = label(); err != nil {
			return err
		}
		return a.connected(ctx, func(s session) error { return a.learn(ctx, s, lesson, paths) })
	})
	return a.withJSON(cmd)
}

// labelFlags adds a flag for each label. The result returns the one that is set.
func labelFlags(cmd *cobra.Command, labels ...service.Label) func() (service.Label, error) {
	help := map[service.Label]string{service.Spam: "learn as spam", service.Ham: "learn as verified ham",
		service.Forget: "take back what the messages taught"}
	set := make([]bool, len(labels))
	var names []string
	for i, label := range labels {
		cmd.Flags().BoolVar(&set[i], string(label), false, help[label])
		names = append(names, "--"+string(label))
	}
	return func() (service.Label, error) {
		i := slices.Index(set, true)
		if i < 0 || slices.Contains(set[i+1:], true) {
			return "", usagef("give exactly one of %v", names)
		}
		return labels[i], nil
	}
}

// learned is the output of `learn --json`.
type learned struct {
	Learned   int        `json:"learned"` // or forgotten
	Duplicate int        `json:"duplicate"`
	Skipped   int        `json:"skipped"`
	Disarmed  []disarmed `json:"disarmed,omitempty"`
	Advice    []string   `json:"advice,omitempty"` // what is left to do

	replaced bool
}

type disarmed struct {
	ID   string `json:"id"`
	Text string `json:"text"`
}

// One write to disk covers this many messages or bytes. Each rewrites much of the
// store's table of IDs, so small ones make a big import slower than linear.
const (
	batchMessages = 2000
	batchBytes    = 4 << 20
)

func (a *app) learn(ctx context.Context, s session, lesson service.Lesson, paths []string) error {
	in := a.newInput(s.config)
	lesson.MineLater = true
	var result learned
	var unknown []error // refs that taught nothing
	paths = slices.DeleteFunc(paths, func(path string) bool {
		if !isRef(path) {
			return false
		}
		byRef := service.RefLesson{Ref: path, Label: lesson.Label, Origin: lesson.Origin, MineLater: true}
		o, err := admin.LearnRef.Call(ctx, s.Client, byRef)
		if err != nil {
			result.Skipped++
			unknown = append(unknown, fmt.Errorf("%s, which is not a file: %w", path, err))
		} else {
			result.add(in, path, o)
			result.advise(ctx, s, lesson.Label, service.Quarantined{Ref: path})
		}
		return true
	})
	read := in.read
	if lesson.Label == service.Ham {
		read = in.readHam
	}
	whole := func(yield func(mailbox.Message) bool) {
		for m := range read(ctx, "learning", paths) {
			// Live mail past the limit is judged on its start, so a correction has
			// to be possible for it. Only spam must be seen whole.
			if m.Cut && lesson.Label == service.Spam {
				in.skip(in.tooLarge(m))
				continue
			}
			if m.Cut {
				in.note(in.tooLarge(m).Error() + "; only its start counts")
			}
			if !yield(m) {
				return
			}
		}
	}

	var failed error
	for lesson.Messages = range pipeline.Ahead(pipeline.Batches(whole, batchMessages, batchBytes)) {
		var outcomes []learner.Outcome
		if outcomes, failed = admin.Learn.Call(ctx, s.Client, lesson); failed != nil {
			break
		}
		for i, o := range outcomes {
			result.add(in, lesson.Messages[i].Path, o)
			if len(outcomes) <= mostAdvised && result.Learned <= mostAdvised && o.Refused == "" {
				result.advise(ctx, s, lesson.Label, service.Quarantined{Raw: lesson.Messages[i].Raw})
			}
		}
	}
	if failed != nil {
		return fmt.Errorf("stopped after %s: %w", count(result.Learned, "sample"), failed)
	}
	if result.replaced {
		done := a.spin("mining")
		_, failed = admin.Mine.Call(ctx, s.Client, admin.None{}) // rules must not outlive their samples
		done()
	}
	result.Skipped += in.skipped
	return errors.Join(a.printLearned(lesson.Label, result), failed, errors.Join(unknown...), in.err(ctx))
}

// isRef reports whether an argument names no file, and looks like a ref or a queue id.
func isRef(arg string) bool {
	_, err := os.Lstat(arg)
	return errors.Is(err, fs.ErrNotExist) && service.IsRefOrQueueID(arg)
}

func (l *learned) add(in *input, path string, o learner.Outcome) {
	switch {
	case o.Refused != "":
		l.Skipped++
		in.note(fmt.Sprintf("skipped %s: %s", path, refusal(o.Refused)))
	case o.Duplicate:
		l.Duplicate++
	default:
		l.Learned++
	}
	l.replaced = l.replaced || o.Replaced
	for _, m := range o.Disarmed {
		if !slices.ContainsFunc(l.Disarmed, func(d disarmed) bool { return d.ID == m.ID }) {
			l.Disarmed = append(l.Disarmed, disarmed{m.ID, m.Text})
		}
	}
}

// mostAdvised tells a correction from an import, in messages.
const mostAdvised = 10

// advise adds what is left to do for a message that has been learned. It is on disk, so a failure here is none of the command's.
func (l *learned) advise(ctx context.Context, s session, label service.Label, message service.Quarantined) {
	switch label {
	case service.Ham:
		if hint, _ := admin.ReleaseHint.Call(ctx, s.Client, message); hint != "" {
			l.Advice = append(l.Advice, hint)
		}
	case service.Spam:
		if e, _ := admin.ExplainMessage.Call(ctx, s.Client, message.Raw); e.Cancelled != nil {
			l.Advice = append(l.Advice,
				fmt.Sprintf("Its next copy will not be caught while %s learned as ham has the same wording. "+
					"If that was spam too: sought-milter samples forget --cancelling %s",
					count(len(e.Cancelled.Ham), "message"), shortID(e.Cancelled.Spam.ID)))
		}
	default:
	}
}

func refusal(reason string) string {
	if reason == learner.Unknown {
		return "it is not a sample"
	}
	return reason + " (--force learns it anyway)"
}

func (a *app) printLearned(label service.Label, l learned) error {
	if a.json {
		return printJSON(a.stdout, l)
	}
	return a.print(func(w io.Writer) {
		for _, d := range l.Disarmed {
			fmt.Fprintf(w, "disarmed %s %s\n", d.ID, quote(d.Text, 70))
		}
		if label == service.Forget {
			fmt.Fprintf(w, "%d forgotten, %d skipped\n", l.Learned, l.Skipped)
		} else {
			fmt.Fprintf(w, "%d learned as %s, %d duplicate, %d skipped\n", l.Learned, label, l.Duplicate, l.Skipped)
		}
		for _, advice := range l.Advice {
			fmt.Fprintln(w, advice)
		}
	})
}
