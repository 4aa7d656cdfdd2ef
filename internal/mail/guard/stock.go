package guard

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// This file tells the mail that an honest program writes when a stranger misuses it. Users
// rightly file it in Junk, but most of its wording is also that of wanted mail.

// SignUp reports whether m asks its reader to confirm a subscription or a new account.
// An attacker buries a mailbox in these by entering its address on a thousand sites.
func SignUp(m *render.Message) bool {
	const longest = 3000 // bytes
	return len(m.Text) <= longest && signUpWording().MatchString(strings.ToLower(m.Subject+"\n"+m.Text))
}

var signUpWording = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(strings.Join([]string{
		`confirm(ation of)? (your |the |this |my )?(\S+ )?(subscription|registration|sign.?up)`,
		`(subscription|registration|sign.?up) (confirmation|request)|subscribe me to|confirmation instructions`,
		`(if you did(n.t| not)|if you have(n.t| not)) (\S+ ){0,3}(sign(ed)?.?up|subscribe|register|create)`,
		`(thanks?( you)? for (signing up|registering|subscribing)|welcome)\b` +
			`[^\n]*\n?[^\n]*(confirm|verify|activate) your (e-?mail|account)`,
		`(anmeldung|registrierung|abonnement) (\S+ ){0,3}bestätigen|` +
			`bestätigen? (sie )?(bitte )?(ihre|deine) (\S+ )?(anmeldung|registrierung)`,
		`confirme[rz] votre (inscription|abonnement)|confirm[ae]r? (tu|su) (suscripción|registro)`,
		`conferma (la tua |l.)(iscrizione|registrazione)|confirm(e|ar) (a )?sua (inscrição|assinatura)`,
		`bevestig (je|uw) (inschrijving|aanmelding)|подтвердите (подписку|регистрацию)`,
	}, "|"))
})

// ContactForm reports whether m is what a visitor typed into a form on the site's own web
// pages: it is from the recipient's domain, and names an outsider to answer to.
func ContactForm(m *render.Message) bool {
	organisation := func(address string) string { name, _ := auth.Sender(address, nil); return name }
	own := organisation(m.From)
	if own == "" || !slices.ContainsFunc(Addressees(m), func(to string) bool { return organisation(to) == own }) {
		return false
	}
	text := m.Text[:min(len(m.Text), 4000)]
	for _, field := range formField().FindAllStringSubmatch(text, 4) {
		if organisation(field[1]) != own {
			return true
		}
	}
	return m.Header.Get("X-PHP-Originating-Script") != "" && m.Header.Get("Reply-To") != ""
}

var formField = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:mail(?:.address|.adresse)?|from|von|de|courriel|correo)\s?:\s` +
		`(?:[^@:\n]{0,60}[\s<])?([^\s<>@]+@[\w.-]*\w)`)
})
