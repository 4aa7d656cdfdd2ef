package original

import (
	"slices"
	"testing"

	"github.com/sought-milter/sought-milter/render"
)

func TestOwnWordsLeaveOutWhatIsQuotedOrForwarded(t *testing.T) {
	for name, c := range map[string]struct {
		raw, subject, text string
		links              []string
	}{
		"reply": {"Subject: Re: Prize\n\nNo.\n> Claim it at http://prize.example/\nSee https://Help.example/",
			"", "No.\nSee https://Help.example/", []string{"help.example"}},
		"forward under a new Subject": {"Subject: Is this real?\n\nLook\n\n-----Original Message-----\nClaim it",
			"Is this real?", "Look", nil},
		"answer on a list that quotes nothing": {"Subject: [staff] AW: Prize\n\nNo.", "", "No.", nil},
		"attached message": {"Subject: Odd\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nLook\n--b\n" +
			"Content-Type: message/rfc822\nContent-Disposition: attachment\n\nSubject: Prize\n\nClaim it\n--b--\n",
			"Odd", "Look", nil},
	} {
		own := OwnWords(render.Render([]byte(c.raw), render.Limits{}))
		if own.Subject != c.subject || own.Text != c.text || own.Extra != "" || !slices.Equal(own.Links, c.links) {
			t.Errorf("%s: got %+v", name, own)
		}
	}
}

func TestALetterIsAllItsWritersOwn(t *testing.T) {
	m := render.Render([]byte("Subject: Reminder: rent\n\nIt is due, and 3 > 2."), render.Limits{})
	if OwnWords(m) != m {
		t.Error("the letter was changed")
	}
}
