package web

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/senderlist"
)

func (s *server) senders(v *visit) error {
	entries, err := s.service.Senders.List()
	if err != nil {
		return err
	}
	return show(v, http.StatusOK, "senders", "Senders", entries)
}

// listSender puts an entry on a list or, for "remove", takes it off.
func (s *server) listSender(v *visit) error {
	verb := v.PathValue("list")
	done, ok := map[string]string{"allow": "Allowed ", "block": "Blocked ", "remove": "Removed "}[verb]
	if !ok {
		return noPage(v)
	}
	entry, err := senderlist.Parse(v.query("entry"))
	if err != nil {
		return v.report(v.back(), err, notice{})
	}
	before := "remove"
	entries, err := s.service.Senders.List()
	if i := slices.IndexFunc(entries, func(e senderlist.Entry) bool { return e.Entry == entry }); i >= 0 {
		before = string(entries[i].List)
	}
	changed, failed := s.service.Senders.Change(service.ListChange{Entries: []string{entry},
		List: senderlist.List(strings.TrimPrefix(verb, "remove"))})
	if err = cmp.Or(err, failed); err != nil {
		return v.report(v.back(), err, notice{})
	}
	return v.report(v.back(), nil, notice{Text: done + entry + ". " + changed[0].Warning,
		Undo: confirmed("/senders/"+before, url.Values{"entry": {entry}})})
}

// entriesFor returns the entries that a tagged message's page offers to list: its From address and that domain.
func entriesFor(d *history.Detail) []string {
	if d == nil || d.Login != "" {
		return nil
	}
	address, err := senderlist.Parse(d.From)
	if err != nil {
		return nil
	}
	return []string{address, address[strings.LastIndexByte(address, '@'):]}
}
