package service

import (
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/milter"
)

// actions are those of the settings, from the mildest.
var actions = []milter.Action{milter.Deliver, milter.Quarantine, milter.Reject}

func actionName(a milter.Action) string {
	return [...]string{
		milter.Deliver: "tag", milter.Quarantine: "quarantine", milter.Reject: "reject", milter.Discard: "discard",
	}[a]
}

// actionsOf returns the action of each domain that has its own, and under "" that of all others.
func actionsOf(cfg *config.Config) map[string]milter.Action {
	byDomain := map[string]milter.Action{}
	for i, domains := range [][]string{cfg.Domains.Tag, cfg.Domains.Quarantine, cfg.Domains.Reject} {
		for _, domain := range domains {
			byDomain[domainOf(domain)] = actions[i]
		}
		if cfg.Verdict.Action == actionName(actions[i]) {
			byDomain[""] = actions[i]
		}
	}
	return byDomain
}

func domainOf(address string) string {
	return strings.ToLower(strings.TrimSuffix(address[strings.LastIndexByte(address, '@')+1:], "."))
}

// action returns what the settings ask for, as far as it is safe for this message.
func (d *delivery) action(v *verdict.Verdict) milter.Action {
	if v.Label != verdict.Spam || v.Unverified || len(d.Recipients) == 0 {
		return milter.Deliver
	}
	// One answer covers all recipients, so the mildest wins.
	mildest := len(actions) - 1
	for _, rcpt := range d.Recipients {
		mildest = min(mildest, slices.Index(actions, d.actionFor(rcpt)))
	}
	if actions[mildest] == milter.Quarantine && len(d.traps) == len(d.Recipients) {
		return milter.Deliver // nobody would ever release it
	}
	return actions[mildest]
}

func (d *delivery) actionFor(rcpt string) milter.Action {
	domain := domainOf(rcpt)
	action, ok := d.settings.actions[domain]
	for !ok && domain != "" {
		_, domain, _ = strings.Cut(domain, ".")
		action, ok = d.settings.actions[domain]
	}
	if d.settings.exemptRecipients.Contains(rcpt) || action == milter.Reject && (d.Local || mustAccept(rcpt)) {
		return milter.Deliver
	}
	return action
}

// mustAccept reports whether rcpt is a mailbox that takes complaints, which quote
// spam by their nature (RFC 5321 section 4.5.1, RFC 2142 section 4).
func mustAccept(rcpt string) bool {
	if i := strings.IndexAny(rcpt, "@+"); i >= 0 {
		rcpt = rcpt[:i]
	}
	return strings.EqualFold(rcpt, "postmaster") || strings.EqualFold(rcpt, "abuse")
}

// dropTraps keeps the message from the traps, if the settings ask for that.
func (d *delivery) dropTraps(result *milter.Result) {
	if d.discards(result.Action) {
		*result = milter.Result{Action: milter.Discard}
	} else if d.settings.Config.Traps.Discard {
		result.Drop = d.traps
	}
}

// discards reports whether the message is thrown away instead of meeting action.
// A rejection stands, or the SMTP reply would tell a trap from a person.
func (d *delivery) discards(action milter.Action) bool {
	return d.settings.Config.Traps.Discard && action != milter.Reject && len(d.traps) > 0 &&
		len(d.traps) == len(d.Recipients)
}
