package verdict

import (
	"strings"
	"testing"
)

func TestAVerdictSaysWhy(t *testing.T) {
	echo := []Match{{ID: EchoID([16]byte{1}), Kind: Echo, Text: "secret words", Weight: 9}}
	copied := Verdict{
		Label: Spam, Cause: ByPassages, Matches: echo, Evidence: Evidence{9, 0.3}, Needed: Evidence{8, 0.25},
		Sender: Sender{Name: "shop.example", Standing: Signed},
	}
	allowed, blocked := copied, copied
	allowed.Allow("@shop.example")
	blocked.Block("ann@shop.example", 5)
	if allowed.Label != Clean || blocked.Label != Spam || allowed.Matches != nil || blocked.Matches != nil {
		t.Errorf("got %+v and %+v", allowed, blocked)
	}
	for _, c := range []struct {
		Verdict
		summary, reason string
	}{
		{copied, "signed sender; it repeats wording", "30.0% of the text. It takes a weight of 8 and 25%"},
		{allowed, "allowed sender; the admin has allowed @shop.example", "no other evidence counts"},
		{blocked, "blocked sender; the admin has blocked ann@shop.example", "blocked ann@shop.example"},
		{
			Verdict{Cause: ByMarks, Matches: []Match{{Kind: "name"}, {Kind: "domain"}, echo[0]}, Evidence: Evidence{3, 0.1}},
			"only spam has had its display name and link domain and some wording", "The cause: only spam",
		},
		{
			Verdict{Cause: BySender, Matches: []Match{{Kind: "sender"}}, Sender: Sender{Standing: Trapped, Spam: 4}},
			"signed sender that has sent spam; 4 spam samples", "has sent only spam",
		},
		{
			Verdict{Label: Suspect, Cause: ByModel, Matches: []Match{{Kind: Model}}, Model: &Rating{}, Restraint: "for now"},
			"it reads like spam", "at most suspect for now",
		},
		{
			Verdict{Label: Clean, Nearest: &Nearest{"address", []string{"this", "that"}}},
			"", "The nearest ground for spam is address. It lacked this; and that.",
		},
	} {
		summary, reason := c.Summary(), c.Reason()
		if !strings.Contains(summary, c.summary) || !strings.Contains(reason, c.reason) {
			t.Errorf("got %q and %q, want %q and %q", summary, reason, c.summary, c.reason)
		}
		if strings.Contains(summary+reason, "secret") {
			t.Errorf("%q or %q quotes the message", summary, reason)
		}
	}
}

func TestAMatchSaysWhatItIs(t *testing.T) {
	for want, m := range map[string]Match{
		"rule, weight 7":                       {Kind: Rule, Weight: 7},
		"Subject, in spam from 1 source":       {Kind: "subject", Samples: 1},
		"link domain, in spam from 4 sources":  {Kind: "domain", Samples: 4},
		"more hidden text than visible":        {Kind: "hidden-text"},
		"a kind that a later release has made": {Kind: "a kind that a later release has made"},
	} {
		if got := m.Describe(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
