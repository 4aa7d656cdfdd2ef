package guard

import (
	"slices"
	"strings"
)

// The wording that mail servers and vacation programs use. Subjects and text
// come in lower case.

func isDaemonName(name string) bool {
	return containsAny(strings.ToLower(name),
		"mail delivery", "mailer-daemon", "mailer daemon", "postmaster", "mail administrator", "system administrator")
}

func hasBounceSubject(subject string) bool {
	return containsAny(subject,
		"undeliver", "non-delivery", "nondelivery", "not delivered", "not be delivered", "unable to deliver",
		"delivery status", "delivery fail", "delivery error", "delivery problem", "delivery report", "delivery notification",
		"delivery delayed", "delayed mail", "could not send", "returned mail", "returned to sender", "mail returned",
		"failure notice", "failure delivery", "mail failure", "mail failed", "mail system error", "mail error",
		"unzustellbar", "nicht zustellbar", "non remis", "non distribuable", "no se puede entregar", "no entregado",
		"non recapitabile", "onbestelbaar", "não é possível entregar", "não entregue", "nie można dostarczyć",
		"не доставлено", "не удается доставить", "недоставленное", "配信不能", "配信できません", "メールエラー", "送信エラー",
		"退信", "未送达", "无法投递", "無法傳遞", "배달되지 않음", "전송 실패")
}

func hasBounceWording(text string) bool {
	return containsAny(text,
		"not be delivered", "n't be delivered", "n’t be delivered", "not delivered", "n't delivered", "undeliverable",
		"unable to deliver", "able to deliver your", "failed to deliver", "could not deliver", "did not reach the following",
		"delivery has failed", "delivery failed", "delivery failure", "delivery to the following",
		"permanent error", "permanent failure", "permanent fatal error", "transcript of session",
		"user unknown", "unknown user", "no such user", "invalid recipient", "mailbox unavailable", "mailbox full",
		"nicht zugestellt", "pas pu être remis", "pas pu être distribué", "no se pudo entregar", "не может быть доставлено",
		"送信できません", "配信できません", "无法发送到")
}

// speaksOfReadersMail finds how a server or a responder names the mail that it answers.
func speaksOfReadersMail(text string) bool {
	return containsAny(text, "your message ", "your message.", "your mail ", "message you sent", "message that you sent",
		"for your email", "for your e-mail", "received your", "out of the office", "out of office",
		"ihre nachricht", "votre message", "su mensaje", "sua mensagem", "suo messaggio", "uw bericht", "ваше письмо")
}

// hasAutoReplySubject looks only at the start, where responders put their mark:
// advertisements for autoresponders say the same words further on.
func hasAutoReplySubject(subject string) bool {
	subject = strings.TrimLeft(subject, "[(*【 ")
	return slices.ContainsFunc([]string{
		"auto:", // RFC 3834 section 3.1.5
		"automatic reply", "automated reply", "auto reply", "auto-reply", "autoreply",
		"automatic response", "automated response", "auto response", "auto-response", "autoresponse",
		"out of office", "out of the office", "out-of-office", "away from my mail", "vacation reply",
		"automatische antwort", "abwesenheitsnotiz", "réponse automatique", "respuesta automática",
		"risposta automatica", "resposta automática", "automatisch antwoord", "automatiskt svar", "automatisk svar",
		"autosvar", "automaattinen vastaus", "odpowiedź automatyczna", "automatická odpověď", "otomatik yanıt",
		"автоматический ответ", "автоответ", "自動応答", "自動返信", "自动回复", "自动答复", "自動回覆", "자동 회신",
	}, func(mark string) bool { return strings.HasPrefix(subject, mark) })
}
