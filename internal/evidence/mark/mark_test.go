package mark

import (
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/render"
)

func TestDisguises(t *testing.T) {
	for name, c := range map[string]struct {
		m    render.Message
		want Kind
	}{
		"a styled Subject":         {render.Message{Subject: "𝐖𝐢𝐧 now"}, StyledSubject},
		"a styled name":            {render.Message{FromName: "Ⓑⓐⓝⓚ"}, StyledName},
		"a formula":                {render.Message{Subject: "Why 𝑎𝑥 + 𝑏 fails"}, ""},
		"a Cyrillic a":             {render.Message{Subject: "Your p\u0430rcel"}, LookAlikes},
		"a Russian's slip":         {render.Message{Subject: "Ваш p\u0430rcel"}, ""},
		"a unit":                   {render.Message{Subject: "10 μm filters"}, ""},
		"two dots in the domain":   {render.Message{From: "a@b..example"}, Impossible},
		"an international domain":  {render.Message{From: "a@bücher.example"}, ""},
		"an address literal":       {render.Message{From: "a@[192.0.2.1]"}, ""},
		"cron":                     {render.Message{From: "root"}, ""},
		"a hidden line of preview": {render.Message{Text: "Hi", Hidden: "This week's offers, and more"}, ""},
	} {
		var got Kind
		for _, m := range Append(nil, &c.m) {
			if m.Kind.Definition().Sources == 0 {
				got += m.Kind
			}
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func marksOf(kind Kind, header string) (hashes []uint32) {
	for _, m := range Append(nil, render.Render([]byte(header+"\n\nHello"), render.Limits{})) {
		if m.Kind == kind {
			hashes = append(hashes, m.Hash)
		}
	}
	return hashes
}

func TestSubjectKeepsItsMarkInDisguise(t *testing.T) {
	want := marksOf(Subject, "Subject: Win parcel 4711 today")
	if got := marksOf(Subject, "Subject: 𝐖𝐢𝐧 P\u0410RCEL 9034 today!"); len(want) != 1 || !slices.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	if got := marksOf(Subject, "Subject: 4711"); got != nil {
		t.Errorf("a number alone has the mark %x", got)
	}
}

func TestReplyToIsAMarkUnlessItIsTheList(t *testing.T) {
	const header = "Reply-To: Talk <Talk@lists.example>"
	if got := marksOf(Address, header); !slices.Equal(got, []uint32{OfAddress("talk@lists.example")}) {
		t.Errorf("without a list: %x", got)
	}
	if got := marksOf(Address, header+"\nList-Post: <mailto:talk@lists.example>"); got != nil {
		t.Errorf("through the list: %x", got)
	}
}

func TestIDSpellsItsHash(t *testing.T) {
	for _, id := range []string{ID(0xdeadbeef), ModelID(0xdeadbeef)} {
		if hash, ok := ParseID(id); !ok || hash != 0xdeadbeef {
			t.Errorf("%s: got %x, %v", id, hash, ok)
		}
	}
	for _, id := range []string{"", "MARK_", "MARK_AAAA", "SEEK_" + spell(1)} {
		if _, ok := ParseID(id); ok {
			t.Errorf("took %q for an ID", id)
		}
	}
}

func TestModelTagsAloneOnlyAboveABroadRecord(t *testing.T) {
	for _, c := range []struct {
		class   Class
		senders int
		trusted bool
	}{
		{UnprovenHTML, 99, false},
		{UnprovenHTML, 100, true},
		{" talk.lists.example", 29, false},
		{" talk.lists.example", 30, true},
		{Signed, 10_000, false},
	} {
		record := model.Record{Senders: c.senders, Highest: 1.2}
		if bar, trusted := c.class.Bar(record); trusted != c.trusted || trusted && bar <= record.Highest {
			t.Errorf("%s with %d senders: bar %.2f, trusted %v", c.class, c.senders, bar, trusted)
		}
	}
}
