package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon"
	"github.com/sought-milter/sought-milter/internal/daemon/admin"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/daemon/web"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
	"github.com/sought-milter/sought-milter/milter"
)

func (a *app) demoCommand() *cobra.Command {
	const anyPort = "127.0.0.1:0"
	var page string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show the whole loop on made-up mail",
		Long: `Starts the real daemon on a temporary store and plays the MTA: it sends made-up ham
and spam campaigns over the milter protocol, then prints the mined rules and the
headers of a tagged and a clean message. It needs no MTA, root or files.

With --web it starts from two days of made-up traffic, and leaves the review page
open until you press Ctrl-C.`,
		Example: "  sought-milter demo\n  sought-milter demo --web",
		Args: func(cmd *cobra.Command, args []string) error {
			if page == anyPort && len(args) == 1 { // --web HOST:PORT, as serve takes it
				page, args = args[0], nil
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: action(func(ctx context.Context, _ []string) error { return a.demo(ctx, page) }),
	}
	cmd.Flags().StringVar(&page, "web", "", "leave the review page open, on a free port or on `HOST:PORT`")
	cmd.Flags().Lookup("web").NoOptDefVal = anyPort
	return cmd
}

func (a *app) demo(ctx context.Context, page string) (err error) {
	cfg := config.Default()
	cfg.Milter.Listen, cfg.Web.Listen = "inet:127.0.0.1:0", page
	cfg.Traps.Addresses, cfg.Traps.TrustedAuthHosts = []string{demo.Trap}, []string{demo.AuthHost}
	cfg.Reports.LearnOutbound = true
	if err := cfg.Validate(); err != nil {
		return usageError{err}
	}
	if cfg.State, err = os.MkdirTemp("", "sought-demo-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(cfg.State)) }()
	// Only errors: the made-up past gives a warning on purpose.
	log := slog.New(slog.NewTextHandler(a.stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	mail := demo.New()
	if page != "" {
		if err := playPast(ctx, cfg, log, mail); err != nil {
			return err
		}
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var played error
	d := &daemon.Daemon{State: cfg.State, Config: cfg, Log: log, Ready: func(at daemon.Addresses) {
		if played = a.playDemo(ctx, cfg, log, at, mail); played == nil && page != "" {
			played = a.inviteToPage(cfg.State, at, mail)
		}
		if played != nil || page == "" {
			stop()
		}
	}}
	return errors.Join(d.Run(ctx), played)
}

func (a *app) playDemo(ctx context.Context, cfg *config.Config, log *slog.Logger, at daemon.Addresses, mail *demo.Maker) error {
	conn, err := mta.Dial("inet:" + at.Milter.String())
	if err != nil {
		return err
	}
	defer conn.Close()
	client, err := admin.Connect(ctx, cfg.State, cfg, log)
	if err != nil {
		return err
	}
	defer client.Close()
	send := func(mails []demo.Mail) error {
		for _, m := range mails {
			if _, err := conn.Send(m.Envelope, m.Raw); err != nil {
				return err
			}
		}
		return nil
	}

	ham, spam := mail.Outbound(cfg.Verdict.MinHam+20), mail.Trapped(24)
	fmt.Fprintf(a.stdout, "The daemon is listening on %s, with a temporary store. All mail here is made up.\n\n", at.Milter)
	fmt.Fprintf(a.stdout, "1. Users send %d messages, which are learned as ham.\n", len(ham))
	fmt.Fprintf(a.stdout, "2. %d spam messages reach the trap, %s.\n", len(spam), demo.Trap)
	if err := errors.Join(send(ham), send(spam)); err != nil {
		return err
	}
	if _, err := admin.Mine.Call(ctx, client, admin.None{}); err != nil {
		return err
	}
	rules, err := admin.Rules.Call(ctx, client, admin.None{})
	if err != nil {
		return err
	}
	fmt.Fprint(a.stdout, "3. Mining finds what the spam shares and no ham says:\n\n")
	if err := a.printRules(rules); err != nil {
		return err
	}

	fmt.Fprint(a.stdout, "\n4. A new copy of that spam arrives for a real user:\n\n")
	if err := a.showDelivery(conn, mail.Spam(0)); err != nil {
		return err
	}
	fmt.Fprint(a.stdout, "\n5. So does an ordinary message:\n\n")
	return a.showDelivery(conn, mail.Ham())
}

func (a *app) showDelivery(conn *mta.Conn, m demo.Mail) error {
	reply, err := conn.Send(m.Envelope, m.Raw)
	if err != nil {
		return err
	}
	return a.print(func(w io.Writer) {
		fmt.Fprintf(w, "Subject: %s\n", m.Subject)
		for _, f := range reply.Added {
			fmt.Fprintf(w, "%s: %s\n", f.Name, f.Value)
		}
	})
}

// playPast gives the page a history. The mail goes through the real filter
// before the daemon starts, on a clock that is set back.
func playPast(ctx context.Context, cfg *config.Config, log *slog.Logger, mail *demo.Maker) (err error) {
	ham, hours := mail.Outbound(cfg.Verdict.MinHam), mail.Past(time.Now(), 48)
	var clock atomic.Pointer[time.Time]
	clock.Store(new(hours[0].Start.Add(-time.Hour)))
	st, err := service.OpenStore(cfg.State)
	if err != nil {
		return err
	}
	s, err := service.New(st, cfg, log, func() time.Time { return *clock.Load() })
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()

	archive := service.Lesson{Label: service.Ham, Messages: mail.Archive(30), Origin: "import"}
	if _, err := s.Corrections.Learn(archive); err != nil {
		return err
	}
	last := &hours[len(hours)-1]
	last.Mails = slices.Concat(mail.Bannered(), last.Mails, mail.Pictures(), []demo.Mail{mail.Stray()})
	for _, hour := range append([]demo.Hour{{Start: *clock.Load(), Mails: ham}}, hours...) {
		for i, m := range hour.Mails {
			clock.Store(new(hour.Start.Add(time.Hour * time.Duration(i) / time.Duration(len(hour.Mails)))))
			_, err := s.Mail.Filter(ctx, &milter.Message{
				QueueID: m.QueueID, Client: netip.MustParseAddr(m.Client), Login: m.Login, Sender: m.Sender,
				Recipients: m.Recipients, Raw: m.Raw,
			})
			if err = errors.Join(err, ctx.Err()); err != nil {
				return err
			}
		}
		for _, m := range hour.Refused {
			s.Traps.Rejected(milter.Rejection{Recipient: m.Recipients[0], Client: netip.MustParseAddr(m.Client),
				Sender: m.Sender, Status: "5.1.1"})
		}
		if _, err := s.Rules.Mine(); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) inviteToPage(state string, at daemon.Addresses, mail *demo.Maker) error {
	token, err := web.Token(state)
	if err != nil {
		return err
	}
	message := filepath.Join(state, "disguised.eml")
	if err := os.WriteFile(message, mail.Disguised().Raw, 0o600); err != nil {
		return err
	}
	_, err = fmt.Fprintf(a.stdout, `
6. The review page is open, with two days of earlier mail to explore:

URL:   http://%s/
Token: %s

Paste a header from above into its search box, review the held sample, or check
the message %s. Ctrl-C ends the demo and removes its store.
`, at.Web, token, message)
	return err
}
