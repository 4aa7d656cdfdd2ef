package matcher

import (
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/evidence/gram"
	"github.com/sought-milter/sought-milter/internal/evidence/mark"
	"github.com/sought-milter/sought-milter/internal/evidence/model"
	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// findings are the facts of a message, with what is needed to show them to a person.
type findings struct {
	verdict.Facts
	from   mark.Sender
	sender verdict.Sender
	class  mark.Class
}

func isApprovedRule(match verdict.Match) bool { return match.Approved && match.Kind == verdict.Rule }

// gather finds the facts of a message if it is from that sender. v has its passages and its token figure.
func (m *Matcher) gather(s *scan, v *verdict.Verdict, from mark.Sender) *findings {
	f := &findings{from: from, sender: m.standing(from, s.message.From), class: mark.ClassOf(s.message, from)}
	f.Facts = verdict.Facts{
		Standing:   f.sender.Standing,
		SenderSpam: f.sender.Spam,
		Passages:   v.Evidence,
		Rules:      v.Rules,
		Approved:   slices.ContainsFunc(v.Matches, isApprovedRule),
		Tokens:     v.Tokens,
		Model:      verdict.ModelFacts{Trained: m.model != nil, Rating: s.rating},
		Ham:        m.index.Tokens.Samples().Ham,
	}
	for _, match := range v.Matches {
		if match.Kind.IsPassage() && 2*match.Weight >= v.Weight {
			f.Witnesses = max(f.Witnesses, match.Samples)
		}
	}
	hasPayload := s.hasPayload()
	if verdict.OpinionOf(s.rating) == verdict.Disagree && !hasPayload && v.Weight < 2*verdict.LeastWeight &&
		!s.thorough {
		return f // This is most ham. No ground that needs the other facts is open to it.
	}

	gap := m.gap(s)
	f.NewList = gap.list != metList
	f.NewDiscussion = gap.list == newDiscussion
	if f.NewDiscussion {
		f.BeforeFooter = v.Weight - s.weightBetween(footerStart(s.text.String()[:s.bodyEnd()]), s.bodyEnd())
	}
	f.NewForm = gap.form != token.Form{}
	f.Bulk = s.reading.Form().Bulk

	f.Marks = len(m.marksOf(s, f, verdict.ByMarks))
	f.Addresses = len(m.marksOf(s, f, verdict.ByAddress))
	f.Signs = len(m.marksOf(s, f, verdict.BySign))
	disguises := m.marksOf(s, f, verdict.ByDisguise)
	f.Disguises = len(disguises)
	f.OnlyStyledSubject = len(disguises) == 1 && disguises[0].Kind == mark.StyledSubject
	if hasPayload {
		m.gatherPayload(s, f)
	}
	if s.hasOwnDocument(f.Passages) {
		f.Passages.Weight -= s.weightBetween(s.bodyEnd(), len(s.text.String()))
		f.UnseenFile = mark.IsBare(gram.Split(s.message.Subject + "\n" + s.message.Text).Words)
		f.UnseenDocument = f.UnseenFile
	}
	m.gatherRecord(s, f)
	f.Impersonated = m.isImpersonated(from, f.sender)
	return f
}

// gatherFurtherGrounds adds the facts that can only count against a message, and reports whether there are any.
func (m *Matcher) gatherFurtherGrounds(s *scan, f *findings) bool {
	if s.rating > 0 || s.thorough {
		f.Kit = m.findKit(s).facts(f.from)
	}
	f.Padded = f.Passages.Weight >= 2*verdict.LeastWeight && s.isPadded()
	return f.Padded || f.Kit.Traits > 0
}

// gatherRestraints adds the facts that can only spare a message, and reports whether there are any.
func (m *Matcher) gatherRestraints(s *scan, f *findings) bool {
	if f.Passages.Weight >= verdict.LeastWeight {
		body := s.countedInBody()
		f.Quoted, f.Digest = m.onlyQuotes(s, body), m.listsSubjects(s, body)
	}
	return f.Quoted || f.Digest
}

// marksOf returns the marks that the grounds with that cause count, and that their verdicts show.
func (m *Matcher) marksOf(s *scan, f *findings, cause verdict.Cause) seenMarks {
	all := m.findMarks(s)
	switch cause {
	case verdict.ByMarks:
		return all.independent()
	case verdict.ByAddress:
		// Whoever signs for their address is not blamed for spam that forged it.
		forged := f.from.Proof != auth.None && f.sender.Spam == 0
		return slices.DeleteFunc(all.counted(mark.Addresses), func(address seenMark) bool {
			return forged && address.Text == s.message.From
		})
	case verdict.BySign:
		return all.counted(mark.Sign)
	case verdict.ByDisguise:
		return all.counted(mark.Disguise)
	case verdict.ByPayload:
		return all.payload(s.reading.Marks(), m.index.Marks)
	case verdict.BySender:
		sender := mark.Mark{Kind: mark.TrappedSender, Hash: mark.Spared(mark.OfSender(f.from.Name)), Text: f.from.Name}
		return seenMarks{{sender, f.sender.Spam}}
	default:
		return nil
	}
}

// hasPayload reports whether the message has files or pictures, and little else.
func (s *scan) hasPayload() bool {
	isPayload := func(m render.Mark) bool { return mark.Kind(m.Kind).In(mark.Payload) }
	return mark.IsBare(s.text.Words) && slices.ContainsFunc(s.message.Marks, isPayload)
}

// hasOwnDocument reports whether the message has a PDF that is no copy of spam's.
// Honest invoices share a line or two with those that phishers make.
func (s *scan) hasOwnDocument(passages verdict.Evidence) bool {
	const copied = 0.25 // of the text
	isPDF := func(p render.Part) bool {
		return p.Type == "application/pdf" || strings.HasSuffix(strings.ToLower(p.Name), ".pdf")
	}
	return s.message.Extra != "" && passages.Share < copied && slices.ContainsFunc(s.message.Parts, isPDF)
}

func (m *Matcher) gatherPayload(s *scan, f *findings) {
	msg := s.message
	payload := m.marksOf(s, f, verdict.ByPayload)
	f.PayloadSources = payload.fewestSources()
	unseen := !m.index.MarksVetted() || len(payload) > 0 && f.PayloadSources == 0
	f.UnseenFile = unseen && msg.Extra == ""

	isDocument := func(p render.Part) bool { return p.Name != "" && !strings.HasPrefix(p.Type, "image/") }
	f.UnseenDocument = f.UnseenFile && slices.ContainsFunc(msg.Parts, isDocument)
	spamsWords := f.Passages.Weight > 0 || len(m.findMarks(s).counted(mark.Caption)) > 0
	f.PayloadIsPitch = msg.Text == "" || spamsWords || slices.ContainsFunc(msg.Parts, isDocument)
}

// gatherRecord sets the rating against the model's record on the site's own ham.
func (m *Matcher) gatherRecord(s *scan, f *findings) {
	own := m.model.Record(f.class.Hash())
	f.Model.OwnRecord = own.Senders >= model.Telling && f.class != mark.Signed
	f.Model.Highest, f.Model.OnList = own.Highest, f.class.IsList()
	f.Model.Banned = m.index.Marks.Get(f.class.Hash()).Ham > 0
	if f.class.IsList() || !f.NewForm {
		f.Model.Bar, _ = f.class.Bar(own)
	}

	record := own
	if record.Senders < model.Telling && !f.class.IsList() {
		record = m.model.Record(mark.Signed.Hash()) // which is most of a modern site's ham
	}
	if record.Senders >= model.Telling && s.rating > record.Unusual() && (f.class.IsList() || s.isFamiliar()) {
		f.Model.Excess = s.rating - record.Unusual()
	}
}
