package render

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// forwardStart returns where a message starts that text repeats without quote marks,
// or len(text). Mail programs open one with a heading, a summary of its header, or both.
func forwardStart(text string) int {
	return headerSummaryStart(text[:headingStart(text)])
}

// The headings that mail programs put between dashes, in lower case, and those that Apple Mail writes.
var (
	dashedHeadings = []string{
		"forwarded message", "original message", "forwarded by", "reply message",
		"weitergeleitete nachricht", "ursprüngliche nachricht", "original-nachricht", "originalnachricht",
		"message transféré", "message d'origine", "message d’origine", "message original", "mail transféré",
		"mensaje reenviado", "mensaje original", "messaggio inoltrato", "messaggio originale",
		"mensagem encaminhada", "mensagem reencaminhada", "mensagem original",
		"doorgestuurd bericht", "oorspronkelijk bericht", "origineel bericht",
		"vidarebefordrat meddelande", "ursprungligt meddelande", "videresendt meddelelse", "oprindelig meddelelse",
		"videresendt melding", "opprinnelig melding", "välitetty viesti", "alkuperäinen viesti",
		"wiadomość przekazana", "treść przekazanej wiadomości", "wiadomość oryginalna", "oryginalna wiadomość",
		"přeposlaná zpráva", "původní zpráva", "továbbított üzenet", "eredeti üzenet", "orijinal mesaj",
		"пересылаемое сообщение", "пересланное сообщение", "перенаправленное сообщение", "исходное сообщение",
		"転送メッセージ", "元のメッセージ", "转发的邮件", "转发邮件", "原始邮件", "轉寄的郵件", "原始郵件",
		"전달된 메시지", "원본 메시지",
	}
	colonHeadings = []string{
		"Begin forwarded message:", "Anfang der weitergeleiteten Nachricht:", "Début du message réexpédié :",
		"Début du message transféré :", "Inicio del mensaje reenviado:", "Inizio messaggio inoltrato:",
		"Início da mensagem encaminhada:", "Begin doorgestuurd bericht:", "Начало переадресованного сообщения:",
	}
)

// headingStart returns where the first heading of a repeated message starts, or len(text).
func headingStart(text string) int {
	const longestHeading = 64 // bytes
	for _, heading := range colonHeadings {
		text, _, _ = strings.Cut(text, heading)
	}
	for rest := text; ; {
		i := strings.Index(rest, "--")
		if i < 0 {
			return len(text)
		}
		start := len(text) - len(rest) + i
		rest = strings.TrimLeft(rest[i:], "- ")
		words, _, _ := strings.Cut(rest[:min(len(rest), longestHeading)], "--")
		if hasAnyPrefix(strings.ToLower(words), dashedHeadings...) {
			return start
		}
	}
}

// summaryLabels holds the labels, in lower case, of the three lines that every summary of
// a header has: sender, date and subject. There is no "To" for mail that came as a blind copy.
var summaryLabels = [...][]string{
	{"from", "von", "de", "da", "van", "från", "fra", "lähettäjä", "od", "nadawca", "feladó", "kimden", "от",
		"від", "από", "差出人", "送信者", "发件人", "寄件者", "사람"},
	{"sent", "date", "gesendet", "datum", "envoyé", "enviado", "enviada", "el", "em", "fecha", "inviato", "data",
		"verzonden", "skickat", "sendt", "dato", "lähetetty", "wysłano", "wysłane", "odesláno", "elküldve", "dátum",
		"gönderildi", "tarih", "отправлено", "дата", "надіслано", "στάλθηκε", "送信日時", "日付", "发送时间", "日期",
		"寄件日期", "날짜"},
	{"subject", "betreff", "objet", "sujet", "asunto", "assunto", "oggetto", "onderwerp", "ämne", "emne", "aihe",
		"temat", "předmět", "tárgy", "konu", "тема", "θέμα", "件名", "主题", "主旨", "제목"},
}

// maxSummary is the length of a summary with a long list of recipients, in bytes.
const maxSummary = 1500

// headerSummaryStart returns where the first summary of a header starts, or len(text).
func headerSummaryStart(text string) int {
	latest := [len(summaryLabels)]int{-maxSummary, -maxSummary, -maxSummary} // where each label last stood
	for colon, c := range text {
		if c != ':' && c != '：' {
			continue
		}
		label, start := labelBefore(text[:colon])
		for line, labels := range summaryLabels {
			if slices.Contains(labels, label) {
				latest[line] = start
			}
		}
		if first := slices.Min(latest[:]); first >= 0 && start-first < maxSummary {
			return first
		}
	}
	return len(text)
}

// labelBefore returns the word that ends text, in lower case, and where it starts.
func labelBefore(text string) (label string, start int) {
	text = strings.TrimSuffix(text, " ") // French has a space before a colon
	before := strings.TrimRightFunc(text, unicode.IsLetter)
	if last, _ := utf8.DecodeLastRuneInString(before); last == '-' { // as in "Resent-From"
		return "", len(text)
	}
	return strings.ToLower(text[len(before):]), len(before)
}
