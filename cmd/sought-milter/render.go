package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/internal/mail/safetext"
	"github.com/sought-milter/sought-milter/render"
)

func (a *app) renderCommand() *cobra.Command {
	return a.withJSON(&cobra.Command{
		Use:   "render PATH...",
		Short: "Print the Subject and the text that a reader would see",
		Long: "Prints the text that messages are judged by: that of the body, that of invitations\nand attachments, " +
			"and the marks of files, images and links. --json adds the hidden\ntext and the hosts of the links.",
		Example: "  sought-milter render message.eml",
		Args:    cobra.MinimumNArgs(1),
		RunE:    action(a.render),
	})
}

// rendered is a line of `render --json`.
type rendered struct {
	Path    string         `json:"path"`
	Subject string         `json:"subject"`
	Text    string         `json:"text"`
	Extra   string         `json:"extra"`
	Marks   []renderedMark `json:"marks"`
	Hidden  string         `json:"hidden"`
	Links   []string       `json:"links"`
	Limit   string         `json:"limit,omitempty"`
}

// renderedMark has its digest in hexadecimal, since JSON numbers do not hold 64 bits.
type renderedMark struct {
	Kind   render.MarkKind `json:"kind"`
	Digest string          `json:"digest"`
	Name   string          `json:"name"`
}

func (r *rendered) write(w io.Writer) {
	fmt.Fprintf(w, "Subject: %s\n\n%s\n", safetext.Line(r.Subject), safetext.Lines(r.Text))
	if r.Extra != "" {
		fmt.Fprintf(w, "\n-- In attachments and images --\n%s\n", safetext.Lines(r.Extra))
	}
	if len(r.Marks) > 0 {
		fmt.Fprint(w, "\n-- Marks --\n")
	}
	for _, m := range r.Marks {
		fmt.Fprintf(w, "%-6s  %s  %s\n", m.Kind, m.Digest, safetext.Line(m.Name))
	}
}

func (a *app) render(ctx context.Context, paths []string) error {
	settings, err := a.settings()
	if err != nil {
		return err
	}
	in := a.newInput(settings.Config)
	separator := ""
	for r := range pipeline.Map(in.read(ctx, a.quietTask("rendering"), paths), func(raw mailbox.Message) rendered {
		m := render.Render(raw.Raw, settings.Limits)
		if raw.Cut {
			m.Limit = "bytes"
		}
		marks := make([]renderedMark, len(m.Marks))
		for i, mark := range m.Marks {
			marks[i] = renderedMark{mark.Kind, fmt.Sprintf("%016x", mark.Digest), mark.Name}
		}
		return rendered{raw.Path, m.Subject, m.Text, m.Extra, marks, m.Hidden, append([]string{}, m.Links...), m.Limit}
	}) {
		if r.Limit != "" {
			in.note(fmt.Sprintf("%s: read only as far as %s allows", r.Path, limitSetting(r.Limit)))
		}
		if a.json {
			err = printJSON(a.stdout, r)
		} else {
			err = a.print(func(w io.Writer) {
				if r.Path != paths[0] || len(paths) > 1 {
					fmt.Fprintf(w, "%s==> %s <==\n", separator, safetext.Line(r.Path))
				}
				r.write(w)
			})
		}
		if separator = "\n"; err != nil {
			return err
		}
	}
	return in.err(ctx)
}

// limitSetting returns the key of a limit that package render names.
func limitSetting(limit string) string {
	keys := map[string]string{"bytes": "message_size", "depth": "mime_depth", "parts": "mime_parts", "html_depth": "html_depth"}
	return "limits." + keys[limit]
}
