package matcher

import (
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
)

// byRecord rules on a rating that the site's own ham has shown to be unusual.
func (t *trial) byRecord() {
	own := t.model.Record(t.class.Hash())
	r := own
	if r.Senders < model.Telling && !t.class.IsList() {
		r = t.model.Record(mark.Signed.Hash()) // which is most of a modern site's ham
	}
	if r.Senders < model.Telling || t.scan.rating <= r.Unusual() || !t.class.IsList() && !t.isFamiliar(t.scan) {
		return
	}
	t.signs()
	if r == own {
		t.scraps(own)
	}
	t.ratingAlone(own, t.scan.rating-r.Unusual())
}

// signs rules on a throwaway domain or a block of hidden text. Those are not what a
// phisher copies from honest mail, so they hold for signed senders too.
func (t *trial) signs() {
	all := t.findMarks(t.scan)
	if signs := append(all.of(mark.Ending).from(3), all.of(mark.HiddenText, mark.StyledSubject)...); len(signs) > 0 {
		t.offer(ruling{cause: verdict.BySign, score: points(float64(len(signs))), marks: signs})
	}
}

// scraps lets one short phrase or one mark do, if the rating is past all of the ham or
// the token statistics back it. A mailing is too full of the small print that spam copies.
func (t *trial) scraps(r model.Record) {
	s := t.scan
	confirmed := s.rating > insists && (s.rating > r.Highest || t.found.Tokens >= 0.9)
	if confirmed && t.class != mark.Signed && t.gap(s).none() && !t.novel && !token.FormOf(s.message).Bulk {
		t.passages(minWeight, minShare)
		marks := t.findMarks(s).independent()
		t.offer(ruling{cause: verdict.ByMarks, score: points(float64(len(marks))), marks: marks})
	}
}

// ratingAlone gives spam where the model has earned that, and else a score from 3 to
// just under 5, by how far the rating is past the usual.
func (t *trial) ratingAlone(r model.Record, excess float64) {
	bar, trusted := t.class.Bar(r)
	switch {
	case t.index.Marks.Get(t.class.Hash()).Ham > 0: // banned
	case trusted && t.scan.rating > bar && (t.class.IsList() || t.gap(t.scan).none()):
		t.offer(ruling{cause: verdict.ByModel, score: points(t.scan.rating / bar)})
	case !t.novel:
		t.offer(ruling{cause: verdict.ByModel, score: points(min(0.6+excess/4, 0.98)), restraint: "by the model alone"})
	}
}
