package render

import (
	"strings"
	"testing"
)

const pitch = "A crate of candied walnuts waits for you at the harbour office"

// attachment is a message with a short body and one file in base64.
func attachment(mediaType, name, content string) string {
	return mixed + "--b\n\nSee the file.\n--b\nContent-Type: " + mediaType + "\nContent-Disposition: attachment; filename=" + name + "\n" +
		inBase64 + wrap(b64(content), 76) + "--b--\n"
}

func wrap(s string, width int) string {
	var b strings.Builder
	for ; s != ""; s = s[min(len(s), width):] {
		b.WriteString(s[:min(len(s), width)] + "\r\n")
	}
	return b.String()
}

func event(properties string) string {
	return "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:7\r\n" + properties + "\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n"
}

func fileCases() []textCase {
	const unknown = "application/octet-stream"
	return []textCase{
		{"HTML by type", attachment("text/html", "a", "<i>"+pitch+"</i><p hidden>filler"), pitch},
		{"HTML by name", attachment(unknown, "a.SHTML", "<i>"+pitch), pitch},
		{"HTML by content", attachment("application/pdf", "a.pdf", "\n<!DOCTYPE html><script>x()</script>"+pitch), pitch},
		{"HTML in UTF-16", attachment(unknown, "a", "\xff\xfe<\x00p\x00>\x00h\x00i\x00"), "hi"},
		{"SVG", attachment(unknown, "a", `<?xml version="1.0"?><svg><desc>Made with X</desc><text>one</text><text><tspan>two</tspan><tspan>three</tspan></text></svg>`), "one\ntwo three"},
		{"text in its charset", attachment("text/plain; charset=koi8-r", "a", "\xd0\xd2\xc9\xda"), "приз"},
		{"text by content", attachment(unknown, "a", pitch), pitch},
		{"a message", attachment("message/rfc822", "a", "Subject: =?utf-8?q?Gr=C3=BC=C3=9Fe?=\n"+htmlHeader+"<b>"+pitch), "Grüße\n" + pitch},
		{"a message by content, with a file", attachment(unknown, "a", "From: a@b.example\nSubject: Hi\n"+attachment("text/plain", "b", pitch)), "Hi\nSee the file.\n" + pitch},
		{"an invitation by content", attachment(unknown, "a", event("SUMMARY:"+pitch)), pitch},
		{"a message with a NUL", attachment("message/rfc822", "a", "From: a@b.example\nSubject: Hi\n\n"+pitch+"\x00"), "Hi\n" + pitch},
		{"an invitation with a control character", attachment(unknown, "a", event("X-Pad:\x01\r\nSUMMARY:"+pitch)), pitch},
		{"a binary that is called a message", attachment("message/rfc822", "a.eml", "\xd0\xcf\x11\xe0"+pitch), ""},
		{"a PDF that starts as text", attachment("text/plain", "a.txt", "%PDF-1.4\n1 0 obj"), ""},
		{"a binary", attachment("text/plain", "a.txt", "MZ\x00\x00"+pitch), ""},
		{"an archive", attachment("text/html", "a.html", "PK\x03\x04"+pitch), ""},
		{"data in XML", attachment("text/xml", "a.xml", "<?xml?><feedback>pass</feedback>"), ""},
		{"a signature", attachment("application/pgp-signature", "a.txt", pitch), ""},
	}
}

func TestFilesAreReadApartFromTheBody(t *testing.T) {
	for _, c := range fileCases() {
		t.Run(c.name, func(t *testing.T) {
			m := Render([]byte(c.raw), Limits{})
			if m.Extra != c.want {
				t.Errorf("got %q, want %q", m.Extra, c.want)
			}
			if m.Text != "See the file." || m.HTML || m.Hidden != "" || len(m.Parts) != 1 {
				t.Errorf("the file changed the message: %+v", m)
			}
		})
	}
}

func TestInvitationsAreReadWithoutSmallPrint(t *testing.T) {
	const google = `-::~:~::~:~:~:~:~:~:~::~:~::-`
	teams := strings.Repeat("_", 80)
	for _, c := range []textCase{
		{"folds and escapes", "SUMMARY;ALTREP=\"cid:a\":Gr\xc3\r\n \xbcße\r\ndescription:one\\, two\\n\\nthree\r\nLOCATION:Dock 4", "Grüße\none, two\nthree\nDock 4"},
		{"an alarm", "BEGIN:VALARM\nDESCRIPTION:Reminder\nEND:VALARM\nSUMMARY:one", "one"},
		{"HTML", "DESCRIPTION:<b>one</b><br>two", "one two"},
		{"only an HTML description", "X-ALT-DESC;FMTTYPE=text/html:<p>one</p>", "one"},
		{"both descriptions", "DESCRIPTION:one\nX-ALT-DESC:<p>one</p>", "one"},
		{"Google", `DESCRIPTION:one\n` + google + `\nBitte nicht bearbeiten.\n` + google + `\ntwo`, "one two"},
		{"Teams", `DESCRIPTION:one\n` + teams + `\nRéunion\nRejoindre<https://teams.microsoft.com/l/1>\n____________\nOptions\n` + teams + `\ntwo`, "one two"},
		{"Zoom", `DESCRIPTION:one\nAna le invita a una reunión de Zoom.\n\nUnirse\nhttps://us02web.zoom.us/j/1\n\n---\nMarque según su ubicación`, "one"},
		{"Zoom within Google", `DESCRIPTION:one<br>──────────<br>Entrar<br><a href="https://zoom.us/j/1">x</a><br>Senha\n` + google + `\nNão edite\n` + google, "one"},
		{"Outlook", `DESCRIPTION:Wann: Montag\n*~*~*~*~*~*~*~*~*~*\none`, "one"},
		{"the sender's own rule", `DESCRIPTION:Zoom offer\n__________\ntwo`, "Zoom offer __________ two"},
	} {
		t.Run(c.name, func(t *testing.T) {
			part := "--b\nContent-Type: text/calendar\n\n" + event(c.raw)
			if got := Render([]byte(mixed+part+part), Limits{}).Extra; got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAltTextIsReadWhereImagesAreAllThereIs(t *testing.T) {
	const images = `<img alt="one &amp; two"><img alt=pixel width=1><img hidden alt=filler><img alt=three>`
	if got := renderHTML(images + "Unsubscribe").Extra; got != "one & two\nthree" {
		t.Errorf("got %q", got)
	}
	if got := renderHTML(images + pitch + " " + pitch).Extra; got != "" {
		t.Errorf("beside text, got %q", got)
	}
}

func TestALongFileLeavesRoomForTheNext(t *testing.T) {
	file := func(text string) string { return "--b\nContent-Disposition: attachment\n\n" + text + "\n" }
	m := Render([]byte(mixed+file(strings.Repeat("ж ", 1<<20))+file(pitch)+repeatf(50, file(strings.Repeat("%[1]d ", 3000)))), Limits{})
	if !strings.Contains(m.Extra, pitch) || len(m.Extra) > maxExtra || m.Limit != "" {
		t.Errorf("got %d bytes and limit %q; the pitch is at %d", len(m.Extra), m.Limit, strings.Index(m.Extra, pitch))
	}
}
