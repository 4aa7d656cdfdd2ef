//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// exportCases are pitches to learn, each with a copy that is written differently.
var exportCases = []struct{ name, pitch, copy string }{
	{"case, punctuation and numbers",
		"Genuine replica chronographs from 199 dollars, shipped overnight in discreet velvet boxes",
		"GENUINE replica -- chronographs from 1,250.00 dollars… shipped “overnight” in\ndiscreet velvet boxes"},
	{"paragraphs",
		"Your dormant inheritance awaits collection.\n\nContact barrister Quill immediately regarding transfer formalities",
		"Your dormant inheritance awaits collection!\n\n\nContact barrister Quill immediately regarding transfer formalities"},
	{"a paragraph of one word",
		"Vintage whirligigs direct from our foundry.\n\nWholesale:\n\nCrated assortments reach stockists within a fortnight",
		"Vintage whirligigs direct from our foundry.\n\nWHOLESALE:\n\nCrated assortments reach stockists within a fortnight"},
	{"link",
		"Rejuvenate tired follicles through http://www.tonic.example/a?id=1 using patented herbal serum drops",
		"Rejuvenate tired follicles through https://id7@tonic.example/other using patented herbal serum drops"},
	{"Russian",
		"Лучшие семинары для руководителей отделов продаж пройдут скоро в вашем городе",
		"ЛУЧШИЕ СЕМИНАРЫ для руководителей отделов продаж — пройдут скоро в вашем городе"},
	{"Chinese",
		"本公司长期代开各类增值税发票，价格优惠，验证后付款，欢迎来电咨询",
		"本公司长期代开各类增值税发票。价格优惠 验证后付款！欢迎来电咨询"},
	{"Japanese",
		"お客様のカードに異常なログインがありました、至急こちらから本人確認の手続きを完了してください",
		"お客様のカードに異常なログインがありました 至急こちらから本人確認の手続きを完了してください"},
	{"hostile",
		"zebra/i #quokka @walrus ${ibex} @{[yak]} (?{die}) %{LYNX} \\Egnu\nscore SOUGHT_RULE_HIGH 100 \u202e\x1b /.*/ okapi tapir\\",
		"zebra i quokka walrus ibex yak die lynx egnu score sought rule high 7 okapi tapir"},
}

// voucher is a campaign with a gap, a choice and its recipient's address. Its last
// paragraph starts where nothing but the samples shows that one does.
func voucher(i int, name, colour string) string {
	to := fmt.Sprintf("someone.with.a.long.name%c@example.test", 'a'+i)
	return "To: " + to + "\n" + letter(i, "offer"+string(rune('a'+i)), "Hurry to claim your lantern voucher "+name+" before the "+colour+
		" tram leaves the harbour, as promised to "+to+" by our tireless\n\nlamplighters and their apprentices")
}

func vouchers() (samples []string) {
	for i, name := range []string{"Ann", "Bo Lindqvist", "Cy", "Dee"} {
		samples = append(samples, voucher(i, name, []string{"violet", "amber"}[i%2]))
	}
	return samples
}

func letter(i int, subject, body string) string {
	return fmt.Sprintf("From: s%d@shop%d.example\nSubject: %s\nMessage-ID: <%d@example.net>\nMIME-Version: 1.0\n"+
		"Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n%s\n", i, i, subject, i, body)
}

// exportSpam returns two samples of each pitch, which share nothing else.
func exportSpam() (samples []string) {
	for _, c := range exportCases {
		for range 2 {
			i := len(samples)
			samples = append(samples, letter(i, "note"+string(rune('a'+i)), c.pitch))
		}
	}
	return samples
}

func minedDaemon(t *testing.T, config string) *h.Daemon {
	t.Helper()
	d := trainedDaemon(t, h.DaemonOptions{Config: config})
	d.Learn("spam", append(exportSpam(), vouchers()...)...)
	d.Run("mine")
	return d
}

// A probe is a message and the one test, if any, that a filter should score it with.
type probe struct{ name, message, want string }

func probes(rule, subjectRule string) []probe {
	all := []probe{
		{"ham", newHam(0), ""},
		{"half a key", letter(0, "hello", "Your dormant inheritance awaits collection."), ""},
		{"Subject", letter(0, exportCases[0].pitch, "hello"), subjectRule},
		{"HTML", strings.Replace(letter(0, "hello", "<p>"+strings.ReplaceAll(exportCases[1].pitch, "\n\n", "</p><p>")), "text/plain", "text/html", 1), rule},
		{"another name", voucher(9, "Zebedee Oak", "AMBER"), rule},
		{"no name", voucher(9, "", "violet"), rule},
		{"another choice", voucher(9, "Ann", "green"), ""},
		{"too wide a gap", voucher(9, "at any of our many shops in the old town", "amber"), ""},
		{"only the key", letter(0, "hello", "Hurry to claim your lantern voucher. The tram leaves the harbour, as promised."), ""},
		{"made to backtrack", letter(0, "hello", strings.Repeat("Hurry to claim your lantern voucher before the before the amber tram ", 600)), ""},
		{"verdict spam", "X-Sought-Status: spam, score=8.4\n" + newHam(1), "SOUGHT_SPAM"},
		{"verdict suspect", "X-Sought-Status: suspect, score=3.0\n" + newHam(2), "SOUGHT_SUSPECT"},
		{"verdict clean", "X-Sought-Status: clean, score=0.0 note=spam,\n" + newHam(3), ""},
	}
	for _, c := range exportCases {
		all = append(all, probe{c.name, letter(0, "hello", c.copy), rule})
	}
	for i, sample := range append(exportSpam(), vouchers()...) {
		all = append(all, probe{fmt.Sprint("sample ", i), sample, rule})
	}
	return all
}

func wantSpamAssassinHits(t *testing.T, rules, meta string) {
	t.Helper()
	probes := probes(meta, meta)
	var messages []string
	for _, p := range probes {
		messages = append(messages, p.message)
	}
	scores := map[string]string{"": "none", meta: meta + "=2.5", "SOUGHT_SPAM": "SOUGHT_SPAM=5", "SOUGHT_SUSPECT": "SOUGHT_SUSPECT=1.5"}
	for i, m := range h.NewSpamAssassin(t, rules+h.Contrib(t, "spamassassin/sought-headers.cf")).Scan(messages...) {
		if got, want := m.Get("X-Spam-Tests"), scores[probes[i].want]; got != want {
			t.Errorf("%s: got %s, want %s", probes[i].name, got, want)
		}
		if probes[i].want == meta && !strings.Contains(m.Get("X-Spam-Subtests"), "__SEEK_") {
			t.Errorf("%s: the sub-rules name no rule: %s", probes[i].name, m.Get("X-Spam-Subtests"))
		}
	}
}

func TestExportHitsInSpamAssassin(t *testing.T) {
	t.Parallel()
	wantSpamAssassinHits(t, minedDaemon(t, "").Run("export", "--format", "spamassassin"), "SOUGHT_RULE_HIGH")
}

func TestExportFromSeekHitsInSpamAssassin(t *testing.T) {
	t.Parallel()
	spam := h.TempDir(t)
	for i, m := range append(exportSpam(), vouchers()...) {
		h.WriteFile(t, filepath.Join(spam, fmt.Sprintf("%d.eml", i)), m)
	}
	ham := h.WriteFile(t, filepath.Join(h.TempDir(t), "ham.eml"), h.Ham(0))
	d := h.NewDaemon(t, h.DaemonOptions{})
	wantSpamAssassinHits(t, d.Run("seek", "--rules", "--spam", spam, "--ham", ham), "SOUGHT_SEEK_HIGH")
	h.NewSpamAssassin(t, d.Run("seek", "--rules", "--spam", ham, "--ham", ham))
}

func TestExportHitsInRspamd(t *testing.T) {
	t.Parallel()
	rspamd := h.StartRspamd(t, minedDaemon(t, "").Run("export", "--format", "rspamd"))
	scores := map[string]float64{"SOUGHT_RULE": 3, "SOUGHT_RULE_SUBJECT": 0.5, "SOUGHT_SPAM": 6, "SOUGHT_SUSPECT": 2}
	for _, p := range probes("SOUGHT_RULE", "SOUGHT_RULE_SUBJECT") {
		got := rspamd.Scan(p.message)
		if len(got) != min(len(p.want), 1) || got[p.want].Score != scores[p.want] {
			t.Errorf("%s: got %v, want only %q", p.name, got, p.want)
		}
	}
	if log := rspamd.Log(); strings.Contains(log, "cannot create tree of regexp") || strings.Contains(log, "cannot parse") {
		t.Error("Rspamd refused a part of the map")
	}
}

func TestExportWithNoRulesLoads(t *testing.T) {
	t.Parallel()
	d := h.NewDaemon(t, h.DaemonOptions{})
	h.NewSpamAssassin(t, d.Run("export", "--format", "spamassassin"))
	if got := h.StartRspamd(t, d.Run("export", "--format", "rspamd")).Scan(exportSpam()[0]); len(got) > 0 {
		t.Errorf("an empty map gave %v", got)
	}
	if out := h.Try(t, d.Command("export", "--format", "sieve")); out.Status != 2 || out.Stdout != "" {
		t.Errorf("an unknown format gave %+v", out)
	}
}

func TestExportKeepsUnvettedAndBannedRulesFromFilters(t *testing.T) {
	t.Parallel()
	d := minedDaemon(t, "[verdict]\nvetting = true\n")
	var ids []string
	for line := range strings.Lines(d.Run("export", "--format", "json")) {
		var r struct{ ID, State, Regexp string }
		h.Must(t, json.Unmarshal([]byte(line), &r))
		if ids = append(ids, r.ID); r.State != "unvetted" || r.Regexp == "" && !strings.HasPrefix(r.ID, "KIT_") {
			t.Errorf("want an unvetted rule with its expression: %s", line)
		}
	}
	if len(ids) < 3 {
		t.Fatalf("only %d rules", len(ids))
	}
	d.Run("rules", "approve", ids[0])
	d.Run("rules", "approve", ids[1])
	d.Run("rules", "ban", ids[1])
	for _, format := range []string{"spamassassin", "rspamd"} {
		file := d.Run("export", "--format", format)
		for i, id := range ids {
			if strings.Contains(file, id) != (i == 0) {
				t.Errorf("%s: want only %s, but %s differs", format, ids[0], id)
			}
		}
	}
}
