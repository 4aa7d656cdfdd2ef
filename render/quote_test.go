package render

import (
	"slices"
	"testing"
)

func pieces(text string, spans []Span) (found []string) {
	for _, s := range spans {
		found = append(found, text[s.Start:s.End])
	}
	return found
}

func TestQuotedFindsOtherPeoplesWords(t *testing.T) {
	const plain, html = "Subject: x\n\n", "Content-Type: text/html\n\n"
	const outlook = "From: Bob Sent: Monday To: Ann Subject: Prize"
	for name, c := range map[string]struct {
		raw  string
		want []string
	}{
		"letter":             {plain + "a > b\n>From here on\n-- \nAnn\nFrom: me\nDate: today", nil},
		"marked lines":       {plain + "> a\n>\n > > b\nmine\n\n> c", []string{"> a > > > b", "> c"}},
		"flowed":             {"Content-Type: text/plain; format=flowed\n\n> a \n> b\nmine", []string{"> a b"}},
		"Thunderbird, plain": {plain + "mine\n\n-------- Forwarded Message --------\na", []string{"-------- Forwarded Message -------- a"}},
		"German heading":     {plain + "mine -----Ursprüngliche Nachricht----- a", []string{"-----Ursprüngliche Nachricht----- a"}},
		"Apple Mail, plain":  {plain + "mine\n\nBegin forwarded message:\n\na", []string{"Begin forwarded message:\na"}},
		"Outlook, plain":     {plain + "mine\n\nFrom: Bob\nSent: Monday\nTo: Ann\nSubject: Prize\n\na", []string{outlook + "\na"}},
		"Outlook, French":    {plain + "moi De : Bob Envoyé : lundi Objet : Prix a", []string{"De : Bob Envoyé : lundi Objet : Prix a"}},
		"Outlook, Chinese":   {plain + "我\n\n发件人：甲\n发送时间：今天\n主题：奖", []string{"发件人：甲 发送时间：今天 主题：奖"}},
		"Outlook, desktop": {html + "<p>mine<div><p><b>From:</b> Bob<br><b>Sent:</b> Monday<br><b>To:</b> Ann<br>" +
			"<b>Subject:</b> Prize</div><p>a", []string{outlook + "\na"}},
		"Outlook, web":      {html + `mine<div id="x_divRplyFwdMsg">a</div><div>b</div>`, []string{"a\nb"}},
		"blockquote":        {html + "mine<blockquote>a<blockquote>b</blockquote><p>c</blockquote>mine", []string{"a\nb\nc"}},
		"Gmail":             {html + `mine<div class="gmail_quote gmail_quote_container"><div>a</div>b</div>mine`, []string{"a\nb"}},
		"Yahoo":             {html + `mine<div class="ydp1f2yahoo_quoted"><table><td>a</table></div>`, []string{"a"}},
		"Thunderbird, HTML": {html + `mine<div class="moz-forward-container">a</div>mine`, []string{"a"}},
		"late style":        {html + "<blockquote>a</blockquote><p>gone</p><style>p{display:none}</style>mine", []string{"a"}},
		"second layout for phones": {html + "<style>.m{display:none}@media (max-width:480px){.m{display:block}}</style>" +
			"<p>twice<p class=m>twice<blockquote>a<p class=m>twice<p>b</blockquote>mine", []string{"a\nb"}},
		"inline message": {"Content-Type: multipart/mixed; boundary=b\n\n--b\n\nmine\n--b\nContent-Type: message/rfc822\n\n" +
			"Subject: y\n\na\n> b\nc\n--b\n\nmine\n--b--\n", []string{"a > b c"}},
	} {
		m := Render([]byte(c.raw), Limits{})
		text, extra := m.Quoted()
		if got := pieces(m.Text, text); !slices.Equal(got, c.want) || extra != nil {
			t.Errorf("%s: quoted %q of %q, want %q", name, got, m.Text, c.want)
		}
	}
}

func TestAnAttachedMessageIsQuotedButAFileIsNot(t *testing.T) {
	const attachment = "--b\nContent-Disposition: attachment\nContent-Type: "
	m := Render([]byte("Content-Type: multipart/mixed; boundary=b\n\n"+attachment+"text/plain\n\nmy notes\n"+
		attachment+"message/rfc822\n\nSubject: Prize\n\nClaim it\n--b--\n"), Limits{})
	_, extra := m.Quoted()
	if got := pieces(m.Extra, extra); !slices.Equal(got, []string{"Prize\nClaim it"}) {
		t.Errorf("quoted %q of %q", got, m.Extra)
	}
}
