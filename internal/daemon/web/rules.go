package web

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/kit"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

type rulesPage struct {
	List                 listing
	Rules                []service.Rule
	Headings             []heading
	Live, Unvetted, Bans int
	Found                int
	Vetting              bool
	Mined                time.Time
}

// A heading is a column that the rules can be sorted by.
type heading struct {
	Name, Link string
	Order      string // for aria-sort, if they are sorted by it now
}

func (s *server) rules(v *visit) error {
	rules, err := s.service.Rules.List()
	if err != nil {
		return err
	}
	stats := s.service.Monitor.Stats()
	unvetted := slices.DeleteFunc(slices.Clone(rules), func(r service.Rule) bool { return r.State != service.Unvetted })
	p := rulesPage{
		List: newListing(v), Live: len(rules), Unvetted: len(unvetted),
		Vetting: s.service.Settings().Config.Verdict.Vetting, Mined: stats.LastMined,
	}
	bans, err := s.service.Rules.Bans()
	if err != nil {
		return err
	}
	p.Bans = len(bans)
	switch v.query("show") {
	case "unvetted":
		rules = unvetted
	case "banned":
		rules = bans
	}
	if query := v.query("q"); query != "" {
		rules = slices.DeleteFunc(rules, func(r service.Rule) bool { return !hasWords(query, r.ID, r.Text) })
	}
	p.Headings = sortRules(rules, p.List)
	p.Found, p.Rules = len(rules), paginate(&p.List, rules)
	return show(v, http.StatusOK, "rules", "Rules", p)
}

// sortRules sorts by the listing's column, most first, or with a "-" least first.
func sortRules(rules []service.Rule, l listing) []heading {
	by, ascending := strings.CutPrefix(cmp.Or(l.Get("sort"), "samples"), "-")
	var headings []heading
	for _, column := range []struct {
		name  string
		value func(service.Rule) int
	}{
		{"samples", func(r service.Rule) int { return r.Samples }},
		{"sources", func(r service.Rule) int { return r.Sources }},
		{"hits", func(r service.Rule) int { return r.Hits }},
	} {
		h := heading{Name: capital(column.name), Link: l.With("sort", column.name)}
		switch {
		case column.name != by:
		case ascending:
			h.Order = "ascending"
			slices.SortStableFunc(rules, func(a, b service.Rule) int { return column.value(a) - column.value(b) })
		default:
			h.Order, h.Link = "descending", l.With("sort", "-"+column.name)
			slices.SortStableFunc(rules, func(a, b service.Rule) int { return column.value(b) - column.value(a) })
		}
		headings = append(headings, h)
	}
	return headings
}

type rulePage struct {
	service.RuleDetail
	Chart *chart
}

func (s *server) rule(v *visit) error {
	g, err := s.service.Rules.Detail(v.PathValue("id"))
	if err != nil {
		return err
	}
	p, status := rulePage{RuleDetail: g}, http.StatusOK
	if len(g.Daily) > 0 {
		p.Chart = new(newChart(history.Day, 80, series{Name: "hits", Points: g.Daily}))
	}
	if g.State == service.Gone && g.Hits == 0 {
		p.Chart, status = nil, http.StatusNotFound
	}
	return show(v, status, "rule", g.ID, p)
}

func (s *server) ban(v *visit) error {
	rule, err := s.service.Rules.Detail(v.PathValue("id"))
	if err == nil {
		err = s.service.Rules.Ban(rule.ID)
	}
	what := "Its passage"
	if verdict.IsEchoID(rule.ID) {
		what = "The text of its sample"
	} else if isMark(rule.ID) || kit.IsID(rule.ID) {
		what = "It"
	}
	undo := url.Values{}
	if rule.State == service.Approved {
		undo.Set("approve", "yes") // the ban takes the place of the approval
	}
	return v.report(v.back(), err, notice{
		Text: "Banned " + rule.ID + ". " + what + " counts for nothing from now on.",
		Undo: confirmed("/rules/"+rule.ID+"/unban", undo),
	})
}

// unban asks first, because the ban cannot be made again if its rule does not come back.
func (s *server) unban(v *visit) error {
	id := v.PathValue("id")
	if v.unconfirmed() {
		rule, err := s.service.Rules.Detail(id)
		q := question{
			Title: "Lift the ban on " + id + "?", Quote: rule.Text, Button: "Lift the ban",
			Text: "It will count against mail again, if spam has it and no ham does.",
		}
		if strings.HasPrefix(rule.ID, verdict.SitePrefix) {
			q.Title, q.Button = "Count the site's own wording as spam?", "Count it again"
			q.Text = "Three known senders have sent this. If it is a banner or a footer that your site adds, " +
				"all outside mail may be tagged from the next message on. It will never be spared by itself again."
		}
		return v.ask(err, q)
	}
	err := s.service.Rules.Unban(id)
	if err == nil && v.query("approve") != "" {
		err = s.service.Rules.Approve(id)
	}
	return v.report(v.back(), err, notice{Text: "Lifted the ban on " + id + "."})
}

func (s *server) approveRule(v *visit) error {
	id := v.PathValue("id")
	if v.unconfirmed() {
		rule, err := s.service.Rules.Detail(id)
		return v.ask(err, question{
			Title: "Approve " + id + "?", Quote: rule.Text, Button: "Approve",
			Text: "Mail that matches it can then get the verdict spam. Only a ban ends an approval.",
		})
	}
	err := s.service.Rules.Approve(id)
	return v.report(v.back(), err, notice{Text: "Approved " + id + ". It can now give the verdict spam."})
}

func (s *server) mine(v *visit) error {
	rules, err := s.service.Rules.Mine()
	return v.report(v.back(), err, notice{Text: "Mined the samples: " + count(rules, "live rule") + "."})
}
