package postfix

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// A Level says how much a trouble matters.
type Level string

// The levels.
const (
	Optional Level = "optional" // setup would do it, but a site may well choose not to
	Warning  Level = "warning"
	Fault    Level = "fault"
)

// A Trouble is something in Postfix's settings that the milter suffers from.
type Trouble struct {
	Level            Level
	Code, Text, Cure string
	// Edits are the cure, unless it takes a person.
	Edits []Edit
}

// A Report is how well Postfix is connected to a milter.
type Report struct {
	Troubles []Trouble
	// Callers are the SMTP services that show it messages.
	Callers []string
	Ways    []Way
}

// A Way leads from the top folder that a service can see to the milter's socket.
type Way struct{ Top, Socket string }

type review struct {
	*Config
	Report
	listen string
	doors  []door
}

// Review checks that Postfix shows each message to the milter at listen exactly
// once, and delivers it while the milter is down. One cure can end or cause another
// trouble, so each is for the settings as they are now.
func (c *Config) Review(ctx context.Context, listen string) Report {
	r := &review{Config: c, listen: listen, doors: c.doors()}
	for _, d := range r.doors {
		if d.role == returning {
			continue
		}
		if m, called := r.entry(d); called {
			r.checkCall(d, m)
		} else {
			r.missing(d)
		}
		if d.Command == "smtpd" && d.role != aside && !r.miltersOff(d) && !r.proxies(d.Service) {
			r.checkMaps(d)
		}
	}
	for _, d := range r.doors {
		if d.role == returning {
			r.checkReturn(ctx, d)
		} else if r.proxies(d.Service) {
			r.checkProxy(d)
		}
	}
	if len(r.Callers) == 0 && !slices.ContainsFunc(r.Troubles, func(t Trouble) bool { return t.Level == Fault }) {
		r.advise(Fault, "milter-missing", "no smtpd service of Postfix calls "+listen,
			"give master.cf an smtpd service for incoming mail")
	}
	return r.Report
}

func (r *review) add(level Level, code, text string, edits ...Edit) {
	r.note(Trouble{level, code, text, r.byHand(edits), edits})
}

func (r *review) advise(level Level, code, text, cure string) {
	r.note(Trouble{Level: level, Code: code, Text: text, Cure: cure})
}

// note keeps a trouble once: services mostly share their settings.
func (r *review) note(t Trouble) {
	if !slices.ContainsFunc(r.Troubles, func(o Trouble) bool { return o.Text == t.Text }) {
		r.Troubles = append(r.Troubles, t)
	}
}

func (r *review) anyDoor(role role) bool {
	return slices.ContainsFunc(r.doors, func(d door) bool { return d.role == role })
}

// missing notes a door that does not call the milter.
func (r *review) missing(d door) {
	level, text := Fault, fmt.Sprintf("%s is not in %s of Postfix's service %s", r.listen, d.param, d.Name)
	if r.miltersOff(d) {
		text = "Postfix's service " + d.Name + " has no_milters in its receive_override_options"
	}
	switch {
	case d.role == aside, d.role == own && (r.miltersOff(d) || r.outOfReach(d.caller)):
		return
	case d.role == own:
		level = Optional
	case d.role == afterProxy:
		text = "the milter sees no content before smtpd_proxy_filter, so it must be called after it, but " + text
	case r.proxies(d.Service) && r.anyDoor(afterProxy):
		level, text = Optional, text+", where it would see the recipients that Postfix rejects"
	case !d.onPort25() && len(r.Callers) > 0:
		level = Warning // a further port, which may be meant for mail that is judged elsewhere
	}
	if r.outOfReach(d.caller) {
		r.advise(level, "milter-missing", text, r.moveSocket())
	} else {
		r.add(level, "milter-missing", text, r.connect(d)...)
	}
}

// checkCall checks how a door calls the milter.
func (r *review) checkCall(d door, m milter) {
	if d.Command == "smtpd" && !r.proxies(d.Service) {
		r.Callers = append(r.Callers, d.Name)
	}
	r.checkAddress(d, m)
	switch action, accept := r.option(d, m, "default_action"), r.replace(d, m.with("default_action", "accept")); action {
	case "accept":
	case "reject":
		r.add(Fault, "default-action", "milter_default_action is reject, so mail bounces while the milter is down", accept)
	default:
		r.add(Warning, "default-action",
			"milter_default_action is "+action+", so mail is held up while the milter is down", accept)
	}
	if r.oldProtocol(d, m) {
		r.add(Warning, "milter-protocol", "milter_protocol is "+r.option(d, m, "protocol")+
			", so the milter sees no rejected recipients and cannot verify every signature",
			r.replace(d, m.with("protocol", "6")))
	}
	param := r.source(d.caller, "milter_macro_defaults")
	isLogin := func(item string) bool { return strings.Contains(item, "auth_authen") }
	if (d.role == inbound || d.role == afterProxy) && slices.ContainsFunc(r.List(param), isLogin) {
		r.add(Fault, "macro-defaults", "milter_macro_defaults gives every client of "+d.Name+" a login, so no mail is judged",
			r.set(d.key("milter_macro_defaults"), without(r.List(param), isLogin)...))
	}
}

// checkReturn checks a door by which mail comes back from a content filter.
func (r *review) checkReturn(ctx context.Context, d door) {
	// The edit is for this door alone, and keeps its other milters, such as a signer.
	param, edits := r.source(d.caller, d.param), []Edit(nil)
	items, target := r.items(param, r.isOurs), param
	if d.Command == "smtpd" {
		target = d.key(d.param)
		if mapped, found := r.Find(ctx, r.source(d.Service, milterMaps), "127.0.0.1"); found {
			items, edits = Split(mapped), []Edit{r.set(d.key(milterMaps))}
		}
	}
	if slices.ContainsFunc(items, r.isOurs) && !r.miltersOff(d) {
		r.add(Fault, "judged-twice",
			fmt.Sprintf("mail comes back from content_filter through the service %s, whose %s has the milter: "+
				"it is judged again, as from this machine, and logged-in users' mail is tagged", d.Name, d.param),
			append(edits, r.set(target, without(items, r.isOurs)...))...)
	}

	if r.removes(ctx, d, "X-Sought-Flag: YES") {
		r.add(Fault, "verdict-removed",
			"header_checks removes the verdict from mail that comes back from content_filter through the service "+d.Name,
			r.set(d.key(overrideOptions), append(Split(r.of(d.Service, overrideOptions)), noHeaderChecks)...))
	}
}

// checkProxy checks a door that hands mail to smtpd_proxy_filter.
func (r *review) checkProxy(d door) {
	switch {
	case !r.anyDoor(afterProxy) && d.role == inbound:
		r.advise(Fault, "proxy-filter", "the service "+d.Name+
			" has smtpd_proxy_filter, so the milter sees no content, and master.cf has no port for mail from that filter",
			"call the milter from the server that the filter hands mail to, or make the filter a content_filter")
	case r.anyDoor(afterProxy) && strings.EqualFold(r.of(d.Service, "smtpd_sasl_auth_enable"), "yes"):
		r.advise(Warning, "proxy-login", "logins at the service "+d.Name+
			" are lost behind its smtpd_proxy_filter, so those users' mail is judged and tagged",
			"let users log in only at a submission service that has -o smtpd_proxy_filter=")
	}
}
