package matcher

import (
	"slices"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// This file has the grounds for a verdict, each with its bar.

func (t *trial) passages(weight, share float64) {
	needed := verdict.Evidence{Weight: weight, Share: share}
	r := ruling{cause: verdict.ByPassages, score: score(t.found.Evidence, needed), needed: needed}
	if t.novel && r.score < points(1) {
		r.score = 0
	}
	t.offer(r)
	t.rules = max(t.rules, score(t.found.Rules, needed))
}

func (t *trial) lesserPassages() {
	t.passages(8, 0.15)
	t.passages(4, 0.25)
	switch {
	case t.sender.Standing == verdict.Trapped:
		t.passages(4, 0.05)
	case t.sender.Standing == verdict.Unproven && t.scan.rating > insists:
		t.passages(6, 0.10)
	}
}

// The least that passages ever need. Phrases of under five words are in honest mail by chance.
const minWeight, minShare = 3, 0.01

// lowestBar returns evidence that no trial of a message with that rating asks less than.
func lowestBar(rating float64) verdict.Evidence {
	if rating > agrees {
		return verdict.Evidence{Weight: minWeight, Share: minShare}
	}
	return verdict.Evidence{Weight: 8, Share: 0.25}
}

// marks rules on the marks that spam has had, among which a short passage counts as one.
func (t *trial) marks() {
	if t.scan.rating <= insists {
		return
	}
	all, needed := t.findMarks(t.scan), 3.0
	if t.sender.Standing == verdict.Unproven {
		needed = 2
		// Whoever has proved their address is not blamed for spam that forged it.
		addresses := slices.DeleteFunc(all.of(mark.Address).from(1), func(m seenMark) bool {
			return t.from.Proof == auth.Verified && t.sender.Spam == 0 && m.Text == t.scan.message.From
		})
		t.offer(ruling{cause: verdict.ByAddress, score: points(float64(len(addresses))), marks: addresses})
	}
	marks := all.independent()
	n := len(marks)
	if t.found.Weight >= minWeight && t.found.Share >= 0.05 {
		n++
	}
	if len(marks) > 0 {
		t.offer(ruling{cause: verdict.ByMarks, score: points(float64(n) / needed), marks: marks})
	}
}

// disguise rules on tricks in the From and the Subject. Shops do style a Subject
// now and then, so by itself that tells nothing of signed mail.
func (t *trial) disguise() {
	worn := t.findMarks(t.scan).of(mark.StyledName, mark.LookAlikes, mark.Impossible, mark.StyledSubject)
	believed := t.scan.rating > agrees && t.gap(t.scan).list != newDiscussion
	if len(worn) > 1 || len(worn) == 1 && believed && (worn[0].Kind != mark.StyledSubject || t.sender.Standing != verdict.Signed) {
		t.offer(ruling{cause: verdict.ByDisguise, score: points(float64(len(worn))), marks: worn})
	}
}

// findPayload returns the files or pictures of a message that has little else, and
// notes whether any is new to the site.
func (t *trial) findPayload() seenMarks {
	m := t.scan.message
	if !slices.ContainsFunc(m.Marks, func(m render.Mark) bool { return mark.Kind(m.Kind).Wordless() }) || !mark.IsBare(t.scan.text.Words) {
		return nil
	}
	seen := t.findMarks(t.scan)
	marks := seen.payload(t.scan.marks, t.index.Marks)
	t.novel = !t.index.MarksVetted() || len(marks) > 0 && marks.allFrom(1) == nil
	return marks
}

// payload rules on a message whose pitch is a file or a picture.
func (t *trial) payload(marks seenMarks) {
	const sources, aFewWords = 3.0, 20
	if len(marks) == 0 || t.sender.Standing == verdict.Signed || t.gap(t.scan).list == newDiscussion {
		return
	}
	if t.scan.rating > disagrees || len(t.scan.text.Words) <= aFewWords {
		fewest := slices.MinFunc(marks, func(a, b seenMark) int { return a.sources - b.sources }).sources
		t.offer(ruling{cause: verdict.ByPayload, score: points(float64(fewest) / sources), marks: marks})
	}
}

// trapped rules on a sender that keeps hitting traps under its own signature.
func (t *trial) trapped() {
	const hits = 3.0
	if t.sender.Standing != verdict.Trapped || t.scan.rating <= agrees {
		return
	}
	sender := seenMark{mark.Mark{Kind: mark.TrappedSender, Hash: mark.OfSender(t.from.Name), Text: t.from.Name}, t.sender.Spam}
	t.offer(ruling{cause: verdict.BySender, score: points(float64(sender.sources) / hits), marks: seenMarks{sender}})
}

// byRecord rules on a rating that the site's own ham has shown to be out of the ordinary.
func (t *trial) byRecord() {
	s, own, r := t.scan, t.model.Record(t.class.Hash()), t.record(t.class)
	if r.Senders < model.Telling || s.rating <= r.Unusual() || !t.class.IsList() && !t.isFamiliar(s) {
		return
	}
	// A throwaway domain or a block of hidden text is not what a phisher copies
	// from honest mail, so these hold for signed senders too.
	all := t.findMarks(s)
	if signs := append(all.of(mark.Ending).from(3), all.of(mark.HiddenText, mark.StyledSubject)...); len(signs) > 0 {
		t.offer(ruling{cause: verdict.BySign, score: points(float64(len(signs))), marks: signs})
	}

	// Past all of the ham, or with the token statistics on its side, one short phrase or one mark will do.
	// Not so in a mailing, which is full of the small print that spam copies.
	confirmed := s.rating > insists && (s.rating > r.Highest || t.found.Tokens >= 0.9)
	if confirmed && t.class != mark.Signed && r == own && t.gap(s).none() && !t.novel && !token.FormOf(s.message).Bulk {
		t.passages(minWeight, minShare)
		marks := all.independent()
		t.offer(ruling{cause: verdict.ByMarks, score: points(float64(len(marks))), marks: marks})
	}

	if t.index.Marks.Get(t.class.Hash()).Ham > 0 {
		return // banned
	}
	if bar, trusted := t.class.Bar(own); trusted && s.rating > bar && (t.class.IsList() || t.gap(s).none()) {
		t.offer(ruling{cause: verdict.ByModel, score: points(s.rating / bar)})
	} else if !t.novel {
		t.offer(ruling{cause: verdict.ByModel, score: points(min(0.6+(s.rating-r.Unusual())/4, 0.98)), restraint: "by the model alone"})
	}
}
