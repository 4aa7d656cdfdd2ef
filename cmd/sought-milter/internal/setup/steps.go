package setup

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/doctor"
	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/traplist"
)

func (s *session) connect(ctx context.Context) error {
	if err := s.cure(ctx, false); err != nil || s.ConfigFile == "" || !s.draft.Proxied() || doctor.TrustsLoopback(s.Config) {
		return err
	}
	s.explain("behind smtpd_proxy_filter, the source of a message must be read from its Received fields")
	return s.set("traps.trusted_relays", list("127.0.0.1", "::1"))
}

func (s *session) connectOwn(ctx context.Context) error { return s.cure(ctx, true) }

// cure applies doctor's cures one by one, since each can end or cause another trouble.
func (s *session) cure(ctx context.Context, optional bool) error {
	tried := map[string]bool{}
	for {
		troubles := s.draft.Review(ctx, s.Listen).Troubles
		i := slices.IndexFunc(troubles, func(t postfix.Trouble) bool {
			return t.Edits != nil && (optional || t.Level != postfix.Optional)
		})
		if i < 0 {
			return nil
		}
		t := troubles[i]
		if tried[t.Text+t.Cure] {
			return fmt.Errorf("%s, and setup cannot mend that; nothing was changed", t.Text)
		}
		tried[t.Text+t.Cure] = true
		s.explain("%s", t.Text)
		if err := s.apply(ctx, t.Edits...); err != nil {
			return err
		}
	}
}

// traps makes the two files that `traps add` keeps, and gives Postfix the map.
func (s *session) traps(ctx context.Context) error {
	next := *s.Config
	next.Traps.File = cmp.Or(next.Traps.File, filepath.Join(filepath.Dir(s.ConfigFile), "traps"))
	next.Traps.Map = cmp.Or(next.Traps.Map, s.draft.Path("sought-traps.regexp"))
	entries, err := s.trapFiles(next)
	if err == nil && s.Config.Traps.File == "" {
		err = s.set("traps.file", quoted(next.Traps.File))
	}
	if err == nil && s.Config.Traps.Map == "" {
		err = s.set("traps.map", quoted(next.Traps.Map))
	}
	if err != nil {
		return err
	}

	// A table that answers for every address must not get to route the traps' mail.
	const aliases = "virtual_alias_maps"
	route, routed := s.draft.Find(ctx, "transport_maps", traplist.Sink)
	if !strings.HasPrefix(route, "discard") &&
		(routed || !strings.Contains(s.draft.Param("transport_maps"), traplist.SinkDomain)) {
		err = s.apply(ctx, s.draft.Add("transport_maps", "inline:{ "+traplist.Sink+"=discard:spamtrap }", !routed))
	}
	if table := "regexp:" + next.Traps.Map; err == nil && !slices.Contains(s.draft.List(aliases), table) {
		err = s.apply(ctx, s.draft.Add(aliases, table, true))
	}
	if err == nil && s.step.shown.Len() > 0 {
		s.warnOfDiscards(ctx, next.Traps.Map, entries)
	}
	return err
}

// warnOfDiscards leaves the step to a person if a trap from before setup may be someone's address.
func (s *session) warnOfDiscards(ctx context.Context, trapMap string, entries []string) {
	var warnings []string
	for _, entry := range entries {
		if strings.HasPrefix(entry, "@") || strings.HasPrefix(entry, "/") {
			warnings = append(warnings, "all mail for "+entry+", that of real users too")
		}
	}
	shadows, err := doctor.Shadows(ctx, s.draft.Config, trapMap, nil, entries)
	for _, shadow := range shadows {
		warnings = append(warnings, "mail for "+shadow.String())
	}
	if err != nil {
		warnings = append(warnings, fmt.Sprintf("mail for traps that may be users' addresses: %v", err))
	}
	const most = 5
	for _, warning := range warnings[:min(len(warnings), most)] {
		s.step.care = true
		s.explain("TAKE CARE: Postfix will discard %s", warning)
	}
}

// trapFiles makes the list of traps if there is none, and the table of its entries.
func (s *session) trapFiles(cfg config.Config) (entries []string, err error) {
	if entries, err = s.trapList(cfg); err != nil {
		return nil, err
	}
	table, _ := traplist.Map(entries)
	switch old, err := s.draft.Content(cfg.Traps.Map); {
	case err != nil || old == string(table):
		return entries, err
	case traplist.IsForeign(old):
		return nil, fmt.Errorf("%s was not written by sought-milter; name a new file in traps.map", cfg.Traps.Map)
	}
	s.explain("  write %s, Postfix's table of them", cfg.Traps.Map)
	return entries, s.draft.Write(cfg.Traps.Map, string(table))
}

// trapList gives cfg's file of traps all that is in force now, and returns the
// whole list. An exception that was left behind would cost its user their mail.
func (s *session) trapList(cfg config.Config) (entries []string, err error) {
	path := cfg.Traps.File
	inForce, err := s.Config.TrapList()
	if err != nil {
		return nil, err
	}
	content, err := s.draft.Content(path)
	if err != nil {
		return nil, err
	}
	existed := s.draft.Originals()[path] != nil
	if !existed {
		s.explain("  create %s, the list that `sought-milter traps add` keeps", path)
		content, entries = "# Traps, one a line. Change them with `sought-milter traps add` and `remove`.\n", cfg.Traps.Addresses
	} else if entries, err = cfg.TrapList(); err != nil {
		return nil, err
	}
	lacking := traplist.Without(inForce, entries)
	if len(lacking) > 0 {
		s.explain("  add to %s from %s: %s", path, s.Config.TrapFile(), strings.Join(lacking, " "))
		content = strings.TrimSuffix(content, "\n") + "\n" + strings.Join(lacking, "\n") + "\n"
		s.step.care = existed // after an undo, these may be traps that were removed on purpose
	}
	return slices.Concat(entries, lacking), s.draft.Write(path, content)
}

func (s *session) authenticate(context.Context) error {
	if s.Config.Senders.VerifyDKIM {
		return nil
	}
	return s.set("senders.verify_dkim", "true")
}

func (s *session) follow(context.Context) error {
	sources := s.Follow
	if sources == nil && len(s.Config.Follow.Sources) == 0 {
		if sources = s.maildirs(); sources == nil {
			s.say("No Maildirs were found. To learn from users' mail: sought-milter setup --follow SOURCE\n")
		}
	}
	sources = slices.DeleteFunc(slices.Clone(sources), func(source string) bool {
		return slices.Contains(s.Config.Follow.Sources, source)
	})
	if len(sources) == 0 {
		return nil
	}
	err := s.set("follow.sources", list(sources...))
	if !s.Packaged {
		s.explain("this takes effect when you next start the daemon")
		return err
	}
	if s.step.follow = enable; len(s.Config.Follow.Sources) > 0 {
		s.step.follow = restart
	}
	s.explain("  %s %s", s.step.follow, followUnit)
	return err
}

// maildirs returns globs for the Maildirs that Postfix delivers to and, under the
// package, those in the places where Dovecot usually keeps them.
func (s *session) maildirs() (globs []string) {
	roots := s.draft.List("virtual_mailbox_base")
	if s.Packaged {
		roots = append(roots, "/home", "/var/vmail", "/var/mail/vhosts", "/srv/vmail", "/home/vmail")
	}
	for _, root := range roots {
		layouts := []string{"*/Maildir", "*", "*/*/Maildir", "*/*"}
		if root == "/home" {
			layouts = []string{"*/" + cmp.Or(s.draft.Param("home_mailbox"), "Maildir")}
		}
		for _, layout := range layouts {
			glob := filepath.Join(root, layout)
			top, _ := filepath.Glob(filepath.Join(glob, "cur"))
			below, _ := filepath.Glob(filepath.Join(glob, "INBOX", "cur")) // or each folder would pass for a user
			if top != nil || below != nil {
				globs = append(globs, glob)
				break
			}
		}
	}
	slices.Sort(globs)
	return slices.Compact(globs)
}
