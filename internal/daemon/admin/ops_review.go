package admin

import "github.com/sought-milter/sought-milter/internal/daemon/service"

// The operations that correct, list and explain.
var (
	Learn            = op("learn", corrections, (*service.Corrections).Learn)
	LearnRef         = op("learn-ref", corrections, (*service.Corrections).LearnRef)
	Mine             = query("mine", rules, (*service.Rules).Mine)
	Rules            = query("rules", rules, (*service.Rules).List)
	LiveRules        = query("live-rules", rules, (*service.Rules).Live)
	Kits             = query("kits", rules, (*service.Rules).Kits)
	Bans             = query("bans", rules, (*service.Rules).Bans)
	RuleDetail       = op("grounds", rules, (*service.Rules).Detail)
	Ban              = order("ban", rules, (*service.Rules).Ban)
	Unban            = order("unban", rules, (*service.Rules).Unban)
	Approve          = order("approve", rules, (*service.Rules).Approve)
	Samples          = op("samples", samples, (*service.Samples).List)
	Sample           = op("sample", samples, (*service.Samples).Get)
	ApproveSample    = order("approve-sample", samples, (*service.Samples).Approve)
	ForgetSample     = order("forget-sample", samples, (*service.Samples).Forget)
	ForgetCancelling = op("forget-cancelling", samples, (*service.Samples).ForgetCancelling)
	ReleaseHint      = op("release-hint", corrections, (*service.Corrections).ReleaseHint)
	Senders          = query("senders", senders, (*service.Senders).List)
	ChangeSenders    = op("change-senders", senders, (*service.Senders).Change)
	Erase            = op("erase", eraser, (*service.Eraser).Erase)
	Summary          = op("summary", monitor, (*service.Monitor).Summary)
	Scan             = op("scan", explainer, (*service.Explainer).Scan)
	ExplainRef       = op("explain-ref", explainer, (*service.Explainer).Ref)
	ExplainMessage   = op("explain-message", explainer, (*service.Explainer).Message)
)

func reviewOps() []route {
	return []route{
		Learn, LearnRef, Mine, Rules, LiveRules, Kits, Bans, RuleDetail, Ban,
		Unban, Approve, Samples, Sample, ApproveSample, ForgetSample, Scan, ExplainRef,
		ExplainMessage, ForgetCancelling, ReleaseHint, Senders, ChangeSenders, Erase, Summary,
	}
}

func corrections(s *service.Service) *service.Corrections { return s.Corrections }
func rules(s *service.Service) *service.Rules             { return s.Rules }
func samples(s *service.Service) *service.Samples         { return s.Samples }
func explainer(s *service.Service) *service.Explainer     { return s.Explainer }
func senders(s *service.Service) *service.Senders         { return s.Senders }
func eraser(s *service.Service) *service.Eraser           { return s.Eraser }
