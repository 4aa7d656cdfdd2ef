package export

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/pattern"
	"github.com/sought-milter/sought-milter/internal/evidence/rule"
)

func TestAnExcerptIsAsMuchAroundTheKeyAsIsSafe(t *testing.T) {
	const key = "genuine replica watches"
	filler := func(n int) string { return strings.Repeat(" and more", n/2) + " " }
	paragraphs := runs(key + filler(40))
	for i := 4; i < 43; i += 2 {
		paragraphs[0].Breaks = append(paragraphs[0].Breaks, i)
	}
	for name, c := range map[string]struct {
		passage     pattern.Pattern
		least, most int // words
	}{
		"a whole passage":    {runs("Buy " + key + " ~ before midnight"), 6, 6},
		"a long one":         {runs(filler(200) + key + filler(200)), maxWords, maxWords},
		"the key at an end":  {runs(filler(200) + key), maxWords, maxWords},
		"repeats in gaps":    {runs(key + strings.Repeat(" ~ ha ha", 20)), 5, 9},
		"repeats after gaps": {runs(key + " ~ ha ~ ha" + strings.Repeat(" ha", 50)), 7, 16},
		"a huge word":        {runs(key + " shipped overnight to you " + strings.Repeat("x", maxLength)), 5, 7},
		"many paragraphs":    {paragraphs, 12, 18},
	} {
		part, expr := excerpt(&rule.Rule{Passage: c.passage, Key: runs(key)})
		if len(part) < c.least || len(part) > c.most || !strings.Contains(part.String(), key) || expr == "" || matches(t, expr, key) {
			t.Errorf("%s: got %d words, %q", name, len(part), part)
		}
	}
}

func TestARuleFromAnOlderStoreExportsWithItsHoles(t *testing.T) {
	const stored = `{"id":"SEEK_A","samples":9,"key":[{"words":[9,17,25],"text":"claim your voucher"}],"passage":[
		{"words":[9,17,25],"text":"claim your voucher"},{"gap":20,"words":[33,41],"text":"before the"},
		{"choices":[{"word":49,"text":"violet"},{"word":57,"text":"amber"}],"words":[65,73],"text":"tram leaves"}]}`
	var r rule.Rule
	if err := json.Unmarshal([]byte(stored), &r); err != nil {
		t.Fatal(err)
	}
	record := NewRecord(&r, "live")
	if want := "claim your voucher .{0,20} before the (violet|amber) tram leaves"; record.Excerpt != want {
		t.Errorf("got %q, want %q", record.Excerpt, want)
	}
	if !matches(t, record.Regexp, "Claim your voucher, Ann, before the amber tram leaves") ||
		matches(t, record.Regexp, "Claim your voucher, Ann, before the green tram leaves") {
		t.Errorf("the choice is not in %s", record.Regexp)
	}
}
