package matcher

import (
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// This file has the grounds for a verdict, each with its bar.

func (t *trial) passages(weight, share float64) {
	needed := verdict.Evidence{Weight: weight, Share: share}
	t.offer(ruling{cause: verdict.ByPassages, score: score(t.found.Evidence, needed), needed: needed})
	t.rules = max(t.rules, score(t.found.Rules, needed))
}

// nearCopy rules on passages that are most of the text, as a footer or a disclaimer is not.
func (t *trial) nearCopy() {
	if t.novel {
		t.passages(24, 0.35)
		return
	}
	t.passages(12, 0.35)
	if t.scan.rating > disagrees && t.gap(t.scan).list != newDiscussion {
		t.passages(8, 0.25)
	}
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
		// Whoever signs for their address is not blamed for spam that forged it.
		addresses := slices.DeleteFunc(all.of(mark.Address).from(1), func(m seenMark) bool {
			return t.from.Proof != auth.None && t.sender.Spam == 0 && m.Text == t.scan.message.From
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
	if len(worn) == 0 || t.model == nil {
		return
	}
	enough := t.scan.rating > agrees && t.gap(t.scan).list != newDiscussion
	if t.sender.Standing == verdict.Signed {
		enough = enough && (len(worn) > 1 || worn[0].Kind != mark.StyledSubject)
	} else {
		enough = enough || len(worn) > 1
	}
	if enough {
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
	t.novel = m.Extra == "" && (!t.index.MarksVetted() || len(marks) > 0 && marks.allFrom(1) == nil)
	return marks
}

// payload rules on a message whose pitch is a file or a picture.
func (t *trial) payload(marks seenMarks) {
	const sources = 3.0
	if len(marks) == 0 || t.sender.Standing == verdict.Signed || t.gap(t.scan).list == newDiscussion {
		return
	}
	// A picture beside words of the sender's own may be a badge that a webmail service
	// or a gateway adds to all mail.
	m := t.scan.message
	document := slices.ContainsFunc(m.Parts, func(p render.Part) bool { return p.Name != "" && !strings.HasPrefix(p.Type, "image/") })
	spamsWords := m.Text == "" || t.found.Weight > 0 || len(t.findMarks(t.scan).of(mark.Subject, mark.Body).from(1)) > 0
	if document || spamsWords {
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
	sender := seenMark{mark.Mark{Kind: mark.TrappedSender, Hash: mark.Spared(mark.OfSender(t.from.Name)), Text: t.from.Name}, t.sender.Spam}
	t.offer(ruling{cause: verdict.BySender, score: points(float64(sender.sources) / hits), marks: seenMarks{sender}})
}
