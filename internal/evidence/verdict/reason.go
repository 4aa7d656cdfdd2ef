package verdict

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/mark"
)

// Summary says in one line who sent a tagged message and what tagged it. It holds
// no text of the message.
func (v *Verdict) Summary() string {
	standing := string(v.Sender.Standing) + " sender"
	switch {
	case v.Cause == ByAllowed || v.Cause == ByBlocked:
		standing = string(v.Cause) + " sender"
	case v.Sender.Standing == Trapped:
		standing = "signed sender that has sent spam"
	}
	return standing + "; " + v.cause()
}

// Reason says in plain words how the evidence made the score.
func (v *Verdict) Reason() string {
	if v.Cause == ByAllowed || v.Cause == ByBlocked {
		return "The cause: " + v.cause() + ", so no other evidence counts."
	}
	sentences := []string{v.Sender.describe()}
	switch {
	case len(v.Matches) == 0 && v.Nearest != nil: // the nearest ground says what was found
	case len(v.Matches) == 0:
		sentences = append(sentences, "The message has no passage and no mark that only spam has had.")
	case v.Cause == ByPassages || v.Cause == "":
		sentences = append(sentences, v.describePassages())
	default:
		sentences = append(sentences, "The cause: "+v.cause()+".")
	}
	if v.Model != nil {
		sentences = append(sentences, v.Model.describe(v.Cause == ByModel))
	}
	if v.Uncovered != "" && v.Label != Spam {
		sentences = append(sentences, "More proof is asked because the ham has too little "+v.Uncovered+".")
	}
	if v.Restraint != "" && v.Label == Suspect {
		sentences = append(sentences, "The verdict is at most suspect "+v.Restraint+".")
	}
	if v.Nearest != nil {
		sentences = append(sentences, v.Nearest.String())
	}
	return strings.TrimSpace(strings.Join(sentences, " "))
}

func (v *Verdict) describePassages() string {
	text := fmt.Sprintf("The passages that it shares with spam weigh %g (three-word phrases that no ham has used) "+
		"and are %.1f%% of the text.", v.Weight, 100*v.Share)
	if v.Needed == (Evidence{}) {
		return text
	}
	return text + fmt.Sprintf(" It takes a weight of %g and %g%% of the text to score 5.",
		v.Needed.Weight, 100*v.Needed.Share)
}

// causeTexts has a clause for each cause. The names in braces stand for parts of the verdict.
var causeTexts = map[Cause]string{
	ByPassages: "it repeats wording that only spam has used",
	ByMarks:    "only spam has had its {marks}",
	ByAddress:  "only spam has had its {marks}",
	ByPayload:  "it has little text, and only spam has had its {marks}",
	ByDisguise: "it is disguised, with {marks}",
	BySender:   "{samples} spam samples and no ham bear its sender's signature",
	BySign:     "it reads like spam, and has {marks}",
	ByModel:    "it reads like spam, and unlike the ham of its kind",
	ByKit:      "it is built like spam from several domains, and like no ham",
	ByAllowed:  "the admin has allowed {entry}",
	ByBlocked:  "the admin has blocked {entry}",
}

func (v *Verdict) cause() string {
	var marks []string
	for _, m := range v.Matches {
		noun := m.Kind.describe()
		if !m.Kind.IsPassage() && m.Kind != Kit && !slices.Contains(marks, noun) {
			marks = append(marks, noun)
		}
	}
	if v.Cause == ByMarks && v.Weight > 0 {
		marks = append(marks, "some wording")
	}
	text := strings.Replace(causeTexts[cmp.Or(v.Cause, ByPassages)], "{marks}", strings.Join(marks, " and "), 1)
	text = strings.Replace(text, "{samples}", strconv.Itoa(v.Sender.Spam), 1)
	return strings.Replace(text, "{entry}", v.Entry, 1)
}

// Describe says what a match is, in a few words.
func (m Match) Describe() string {
	switch {
	case m.Kind.IsPassage():
		return fmt.Sprintf("%s, weight %.0f", m.Kind, m.Weight)
	case m.Kind == Kit:
		return "a kit: how it was built"
	case m.Kind == Model:
		return "the wording that weighed most with the model"
	case m.Samples == 1:
		return m.Kind.describe() + ", in spam from 1 source"
	case m.Samples > 1:
		return fmt.Sprintf("%s, in spam from %d sources", m.Kind.describe(), m.Samples)
	default:
		return m.Kind.describe()
	}
}

func (k Kind) describe() string { return mark.Kind(k).Definition().Noun }

func (s Sender) describe() string {
	switch {
	case s.Standing == "":
		return ""
	case s.Standing == Known:
		return "The sender, " + s.Name + ", is known: it is authenticated, and has sent ham and no spam."
	case s.Standing == Trapped:
		return "The sender, " + s.Name + ", signs its mail, but has sent only spam."
	case s.Standing == Signed && s.Unchecked:
		return "The message is signed by " + s.Name + ", which raises the proof needed. " + s.whyUnchecked()
	case s.Standing == Signed:
		return "The sender, " + s.Name + ", signs its mail, which raises the proof needed."
	default:
		return "The sender is unproven: it has no valid signature of its own domain."
	}
}

func (s Sender) whyUnchecked() string {
	if s.Failed {
		return "The signature could not be verified."
	}
	return "The signature was taken at its word: one is verified only where that could change the verdict."
}

func (r *Rating) describe(alone bool) string {
	text := fmt.Sprintf("The model rates it %.2f, where ham is about -1 and spam 1.", r.Rating)
	switch {
	case !alone:
		return text
	case r.Bar > 0:
		return text + fmt.Sprintf(" In %s it tags by itself above %.2f, which no ham of %d senders came near.",
			r.Class, r.Bar, r.Senders)
	default:
		return text + " It has not earned the right to tag by itself in " + r.Class + "."
	}
}
