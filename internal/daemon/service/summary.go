package service

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/history"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// A SummaryQuery selects the mail of a Summary.
type SummaryQuery struct {
	Period time.Duration
	Domain string // of the recipients; "" for all
}

// LongestSummary is how far back the counts go.
const LongestSummary = 90 * 24 * time.Hour

// Verdicts counts messages by their label.
type Verdicts struct {
	Spam    int `json:"spam"`
	Suspect int `json:"suspect"`
	Clean   int `json:"clean"`
}

// Total returns the number of messages.
func (v Verdicts) Total() int { return v.Spam + v.Suspect + v.Clean }

func (v *Verdicts) add(label string, n int) {
	switch verdict.Label(label) {
	case verdict.Spam:
		v.Spam += n
	case verdict.Suspect:
		v.Suspect += n
	case verdict.Clean:
		v.Clean += n
	default:
	}
}

// A Summary is the output of `summary --json`.
type Summary struct {
	Since  time.Time `json:"since"` // the start of a day in UTC
	Domain string    `json:"domain,omitempty"`
	Verdicts

	Domains   []DomainVerdicts `json:"domains"`   // the busiest first
	Campaigns []Campaign       `json:"campaigns"` // the largest first

	// These come from the followed mailboxes, and count each user's copy.
	Followed      int          `json:"followed"`       // messages seen there
	WronglyTagged int          `json:"wrongly_tagged"` // spam that users rescued
	Missed        int          `json:"missed"`         // other mail that users junked
	OtherFilter   *OtherFilter `json:"other_filter,omitempty"`
}

// DomainVerdicts are the verdicts on the mail for one domain.
type DomainVerdicts struct {
	Domain string `json:"domain"`
	Verdicts
}

// A Campaign is the spam that had one strongest match.
type Campaign struct {
	Match    string `json:"match"`
	Messages int    `json:"messages"`
	Subject  string `json:"subject"` // of the latest
	Ref      string `json:"ref"`     // likewise
}

// OtherFilter compares this filter with the one whose headers the same mail has. Rescued mail is left out.
type OtherFilter struct {
	Both       int `json:"both"`
	OnlyOurs   int `json:"only_ours"`
	OnlyTheirs int `json:"only_theirs"`
}

// Summary says what the filter did, and what users corrected.
func (m *Monitor) Summary(q SummaryQuery) (Summary, error) {
	if q.Period <= 0 || q.Period > LongestSummary {
		return Summary{}, fmt.Errorf("a summary covers up to %.0f days", LongestSummary.Hours()/24)
	}
	s := Summary{Since: m.now().Add(-q.Period).Truncate(24 * time.Hour).UTC(), Domain: domainOf(q.Domain)}
	m.addVerdicts(&s)
	return s, cmp.Or(m.addCampaigns(&s), m.addCorrections(&s))
}

func (m *Monitor) addVerdicts(s *Summary) {
	byDomain := map[string]Verdicts{}
	for name, n := range m.history.TotalsSince(s.Since, history.ByDomain) {
		if label, domain, _ := strings.Cut(name, " "); s.Domain == "" || domain == s.Domain {
			v := byDomain[domain]
			v.add(label, n)
			byDomain[domain] = v
		}
	}
	s.Domains = []DomainVerdicts{}
	for _, domain := range slices.Sorted(maps.Keys(byDomain)) {
		s.Domains = append(s.Domains, DomainVerdicts{domain, byDomain[domain]})
	}
	slices.SortStableFunc(s.Domains, func(a, b DomainVerdicts) int { return b.Total() - a.Total() })
	if s.Domain != "" {
		s.Verdicts = byDomain[s.Domain]
		return
	}
	for label, n := range m.history.TotalsSince(s.Since, history.Verdict) {
		s.add(label, n)
	}
}

func (m *Monitor) addCampaigns(s *Summary) error {
	const most = 10
	entries, err := m.history.Search(history.Query{Since: s.Since, Limit: math.MaxInt}) // the history itself is bounded
	s.Campaigns = []Campaign{}
	// One campaign's copies hit an echo at first and a rule later, but mostly share a match or a Subject.
	places := map[string]int{}
	for _, e := range entries {
		d := e.Detail
		toDomain := slices.ContainsFunc(d.Recipients, func(rcpt string) bool { return domainOf(rcpt) == s.Domain })
		if e.Label != verdict.Spam || e.Outbound || d.Verdict == nil || s.Domain != "" && !toDomain {
			continue
		}
		match, subject := strongest(d.Verdict), "subject "+d.Subject
		i, ok := places[match]
		if !ok && d.Subject != "" {
			i, ok = places[subject]
		}
		if !ok {
			i = len(s.Campaigns)
			s.Campaigns = append(s.Campaigns, Campaign{Match: match, Subject: d.Subject, Ref: e.Ref})
		}
		places[match], places[subject] = i, i
		s.Campaigns[i].Messages++
	}
	slices.SortStableFunc(s.Campaigns, func(a, b Campaign) int { return b.Messages - a.Messages })
	s.Campaigns = s.Campaigns[:min(len(s.Campaigns), most)]
	return err
}

func (m *Monitor) addCorrections(s *Summary) error {
	var other OtherFilter
	return m.eachNote("", func(_ string, n Note) {
		if n.Arrived < s.Since.Unix() || n.Outdated || s.Domain != "" && n.Domain != DomainHash(s.Domain) {
			return
		}
		s.Followed++
		ours, theirs, rescued := n.Ours == TagSpam, n.Theirs == TagSpam, n.Taught == Rescued && !n.Swept
		switch {
		case ours && rescued:
			s.WronglyTagged++
		case !ours && n.Taught == Junked && !n.Swept:
			s.Missed++
		}
		if n.Theirs != NoTag { // some filters write a header on spam only
			s.OtherFilter = &other
		}
		switch {
		case rescued, n.Ours == NoTag:
		case ours && theirs:
			other.Both++
		case ours:
			other.OnlyOurs++
		case theirs:
			other.OnlyTheirs++
		}
	})
}
