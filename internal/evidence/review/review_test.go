package review

import (
	"slices"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/label"
	"github.com/sought-milter/sought-milter/internal/store"
)

const scam = "your parcel waits at our depot until you settle the small customs fee through this secure portal"

func trigramsOf(text string) []uint32 { return gram.Distinct(gram.Split(text).Words) }

func spamBy(origin string, p label.Provenance) *Spam {
	s := &Spam{Origin: origin, Provenance: p}
	s.ID[0], s.Doc, s.Decided = byte(100+p.User), gram.Split(scam).Doc, 10
	return s
}

func trapped() *Spam  { return spamBy(label.FromTrap, label.Provenance{}) }
func imported() *Spam { return spamBy("import", label.Provenance{Authority: label.Person}) }
func junked(user uint64) *Spam {
	return spamBy(label.FromFollow, label.Provenance{Authority: label.Evidence, User: user, Votes: 2})
}

func TestDoubtedHamIsSetAsideOnlyByBetterEvidence(t *testing.T) {
	kept := label.Provenance{Authority: label.Guess, User: 1, Votes: 1}
	keptByTwo := label.Provenance{Authority: label.Guess, User: 1, Votes: 2}
	rescuedLater := label.Provenance{Authority: label.Evidence, User: 1, Votes: 2, Decided: 11}
	for name, tt := range map[string]struct {
		ham      Doubted
		otherHam int
		spam     *Spam
		want     Reason
	}{
		"kept, against a trap":          {Doubted{Provenance: kept}, 0, trapped(), CopyOfSpam},
		"kept, against one user's Junk": {Doubted{Provenance: kept}, 0, junked(2), CopyOfSpam},
		"kept by two, against that":     {Doubted{Provenance: keptByTwo}, 0, junked(2), ""},
		"rescued after the trap hit":    {Doubted{Provenance: rescuedLater}, 0, trapped(), ""},
		"established, against a trap":   {Doubted{Provenance: kept, Established: true}, 0, trapped(), ""},
		"established, against a person": {Doubted{Provenance: kept, Established: true}, 0, imported(), CopyOfSpam},
		"wording that other ham has":    {Doubted{Provenance: kept}, 1, imported(), ""},
	} {
		tt.ham.Trigrams, tt.ham.InForce = trigramsOf(scam), true
		vetoes := func(uint32) int { return 1 + tt.otherHam }
		if got := Contradicted([]Doubted{tt.ham}, vetoes, []*Spam{tt.spam})[tt.ham.ID]; got.Reason != tt.want {
			t.Errorf("%s: got %+v, want %q", name, got, tt.want)
		}
	}
}

func TestOneUsersJunkThatReadsLikeHamNeedsASecondOpinion(t *testing.T) {
	for name, tt := range map[string]struct {
		junked Junked
		other  *Spam
		want   Reason
	}{
		"the same user again":   {Junked{}, junked(1), Unconfirmed},
		"another user":          {Junked{}, junked(2), ""},
		"the token statistics":  {Junked{Figure: likeHam}, junked(1), ""},
		"the site's only user":  {Junked{SoleUser: true}, junked(1), ""},
		"an established sender": {Junked{Figure: 0.89, Established: true}, junked(1), Unconfirmed},
		"a trap":                {Junked{}, trapped(), ""},
	} {
		tt.junked.Spam, tt.junked.Trigrams = junked(1), trigramsOf(scam)
		if got := Unsupported([]Junked{tt.junked}, []*Spam{tt.other})[tt.junked.ID]; got.Reason != tt.want {
			t.Errorf("%s: got %+v, want %q", name, got, tt.want)
		}
	}
}

func TestAFormsOwnWordingShowsOnceTwoSubmissionsDiffer(t *testing.T) {
	const frame = "a visitor wrote through the contact page\f"
	first := Submission{store.ID{1}, trigramsOf(frame + scam)}
	second := Submission{store.ID{2}, trigramsOf(frame + "we can lift any shop to first place in every search engine within two short weeks")}
	if got := Frames([]Submission{first})[first.ID]; got.Reason != LoneForm {
		t.Errorf("alone: %+v", got)
	}
	if got := Frames([]Submission{first, second})[first.ID]; got.SetAside() || !slices.Equal(got.Frame, trigramsOf(frame)) {
		t.Errorf("beside another: %+v", got)
	}
}

func TestASenderIsEstablishedByVariedMailOverTime(t *testing.T) {
	const signer, address = 1, 2
	for name, tt := range map[string]struct {
		sender Sender
		texts  []uint32
		span   time.Duration
		want   bool
	}{
		"signed, two texts":         {signer, []uint32{1, 2}, weeks, true},
		"a second too soon":         {signer, []uint32{1, 2}, weeks - time.Second, false},
		"signed, one text":          {signer, []uint32{1, 1}, weeks, false},
		"signed, one text for long": {signer, []uint32{1, 1}, months, true},
		"unsigned, two texts":       {address, []uint32{1, 2}, months, false},
		"unsigned, three texts":     {address, []uint32{1, 2, 3}, weeks, true},
	} {
		ham := map[store.ID]Ham{}
		for i, text := range tt.texts {
			arrived := int64(min(i, 1)) * int64(tt.span/time.Second)
			ham[store.ID{byte(i)}] = Ham{Sketch: Sketch{text}, Arrived: arrived, Sender: tt.sender, Address: address, Authority: label.Guess}
		}
		if got := Established(ham, nil)[tt.sender]; got != tt.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
