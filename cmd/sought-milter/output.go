package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/sought-milter/sought-milter/internal/mail/safetext"
)

// withJSON gives cmd and its subcommands the --json flag.
func (a *app) withJSON(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().BoolVar(&a.json, "json", false, "print JSON, one object a line")
	return cmd
}

// print runs write on a buffer of standard output. Writes to it need no checks:
// the first error is returned here.
func (a *app) print(write func(w io.Writer)) error {
	w := bufio.NewWriter(a.stdout)
	write(w)
	return w.Flush()
}

// table is print for columns separated by tabs.
func (a *app) table(write func(w io.Writer)) error {
	w := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	write(w)
	return w.Flush()
}

// tell prints a line on standard error.
func (a *app) tell(format string, args ...any) {
	fmt.Fprintln(a.stderr, "sought-milter:", safetext.Line(fmt.Sprintf(format, args...)))
}

// printJSON prints each value on a line.
func printJSON[T any](w io.Writer, values ...T) error {
	var buf strings.Builder
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	for _, v := range values {
		if err := encoder.Encode(v); err != nil {
			return err
		}
	}
	// JSON lets through controls above ASCII, which a terminal would still obey.
	var safe strings.Builder
	for _, r := range buf.String() {
		if r >= unicode.MaxASCII && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	_, err := io.WriteString(w, safe.String())
	return err
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// fit returns mail text for the last column of a table, after used characters.
// It is shortened for a terminal, and whole for a pipe, where it may be searched.
func (a *app) fit(text string, used int) string {
	text = safetext.Line(text)
	if f, ok := a.stdout.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil {
			return safetext.Shorten(text, max(width-used, 30))
		}
	}
	return text
}

// paragraph writes text folded to the width of a plain terminal.
func paragraph(w io.Writer, indent, text string) {
	const width = 100
	line := ""
	for word := range strings.FieldsSeq(text) {
		if line != "" && len(indent)+len(line)+len(word) >= width {
			fmt.Fprintln(w, indent+line)
			line = ""
		}
		line = strings.TrimPrefix(line+" "+word, " ")
	}
	fmt.Fprintln(w, indent+line)
}

// quote returns the start of a passage, in quotation marks.
func quote(text string, length int) string {
	return `"` + safetext.Line(safetext.Shorten(text, length)) + `"`
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

func when(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Local().Format(time.DateTime)
}

func percent(part, whole int) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}

// printList prints a listing as JSON or with printTable. If it is empty, people are told none instead.
func printList[T any](a *app, items []T, none string, printTable func([]T) error) error {
	switch {
	case a.json:
		return printJSON(a.stdout, items...)
	case len(items) == 0:
		_, err := fmt.Fprintln(a.stderr, none)
		return err
	}
	return printTable(items)
}
