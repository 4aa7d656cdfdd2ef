package doctor

import (
	"cmp"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/internal/mail/socket"
)

// A milterEntry is an item of smtpd_milters: an address alone, or in braces with
// settings of its own.
type milterEntry struct{ text, address, defaultAction string }

func parseMilters(value string) []milterEntry {
	var entries []milterEntry
	for _, item := range splitList(value) {
		entry := milterEntry{text: item}
		for i, part := range splitList(strings.TrimSuffix(strings.TrimPrefix(item, "{"), "}")) {
			name, value, _ := strings.Cut(strings.Trim(part, "{}"), "=")
			if i == 0 {
				entry.address = part
			} else if strings.TrimSpace(name) == "default_action" {
				entry.defaultAction = strings.TrimSpace(value)
			}
		}
		entries = append(entries, entry)
	}
	return entries
}

// checkPostfix checks that Postfix calls the milter, can reach it, and delivers
// mail when it is down.
func (e *exam) checkPostfix(p *postfix) {
	start := len(e.findings)
	var callers []string
	var bypassed []daemonEntry
	for _, d := range p.services {
		switch {
		case d.command == "cleanup":
			e.checkCaller(p, d, "non_smtpd_milters")
		case d.command != "smtpd":
		case !p.miltersOff(d) && e.checkCaller(p, d, "smtpd_milters"):
			callers = append(callers, d.name)
		default:
			bypassed = append(bypassed, d)
		}
	}
	if i := slices.IndexFunc(bypassed, daemonEntry.takesInboundMail); i >= 0 {
		e.missing(p, bypassed[i], len(callers) == 0)
	} else if len(callers) == 0 {
		e.missing(p, cmp.Or(append(bypassed, daemonEntry{name: "smtp", kind: "inet"})...), true)
	}

	// Services mostly share their settings, and so their troubles.
	found := slices.Clone(e.findings[start:])
	e.findings = e.findings[:start]
	for _, f := range found {
		if !slices.Contains(e.findings[start:], f) {
			e.findings = append(e.findings, f)
		}
	}
	if !slices.ContainsFunc(found, func(f Finding) bool { return f.Level == Fault }) {
		e.ok("postfix", "Postfix passes mail to the milter from: %s", strings.Join(callers, ", "))
	}
}

// takesInboundMail reports whether d listens on port 25, or behind postscreen.
func (d daemonEntry) takesInboundMail() bool {
	port := d.name[strings.LastIndex(d.name, ":")+1:]
	return d.kind == "pass" || port == "smtp" || port == "25"
}

func (p *postfix) miltersOff(d daemonEntry) bool {
	return slices.Contains(splitList(p.param(d, "receive_override_options")), "no_milters")
}

// missing reports a service that does not call the milter. If another does, mail
// may be meant to pass through that one later.
func (e *exam) missing(p *postfix, d daemonEntry, everywhere bool) {
	level := Warning
	if everywhere {
		level = Fault
	}
	if p.miltersOff(d) {
		e.add(level, "milter-missing", "Postfix's service "+d.name+" calls no milter", "take no_milters out of its receive_override_options, then: "+p.command("postfix", "reload"))
		return
	}
	milters := append(splitList(p.param(d, "smtpd_milters")), p.nameFor(e.listen))
	cure := p.setFor(d, "smtpd_milters", strings.Join(milters, ", "))
	if path := socketPath(e.listen); path != "" && d.chrooted && p.inQueue(path) == "" {
		cure = p.moveSocket()
	}
	e.add(level, "milter-missing", fmt.Sprintf("%s is not in smtpd_milters of Postfix's service %s", e.listen, d.name), cure)
}

// checkCaller reports whether a service names the milter, and checks how it does.
func (e *exam) checkCaller(p *postfix, d daemonEntry, param string) bool {
	entries := parseMilters(p.param(d, param))
	i := slices.IndexFunc(entries, func(m milterEntry) bool { return p.means(m.address, e.listen) })
	if i < 0 {
		return false
	}
	entry := entries[i]
	if path := socketPath(e.listen); path != "" {
		e.checkSocket(p, d, param, socketPath(entry.address), path)
	} else if strings.Contains(entry.address, "@") {
		e.add(Fault, "milter-address", param+" has "+entry.address+", which is Sendmail's way to write it", "write "+p.nameFor(e.listen)+", then: "+p.command("postfix", "reload"))
	}

	cure := p.setFor(d, "milter_default_action", "accept")
	if entry.defaultAction != "" {
		cure = "write default_action=accept in " + entry.text + ", then: " + p.command("postfix", "reload")
	}
	switch action := strings.ToLower(cmp.Or(entry.defaultAction, p.param(d, "milter_default_action"))); action {
	case "accept":
	case "reject":
		e.add(Fault, "default-action", "milter_default_action is reject, so mail bounces while the milter is down", cure)
	default:
		e.add(Warning, "default-action", "milter_default_action is "+action+", so mail is held up while the milter is down", cure)
	}
	return true
}

// means reports whether an address in Postfix's settings is meant for the milter
// at listen, whether or not it works.
func (p *postfix) means(named, listen string) bool {
	path, ours := socketPath(named), socketPath(listen)
	if path == "" || ours == "" {
		return samePort(named, listen)
	}
	return samePath(filepath.Join(p.params["queue_directory"], path), ours) || filepath.IsAbs(path) && samePath(path, ours)
}

// checkSocket checks that the path named in a service's settings leads it to ours.
func (e *exam) checkSocket(p *postfix, d daemonEntry, param, named, ours string) {
	queue := filepath.Clean(p.params["queue_directory"])
	top, path := queue, filepath.Join(queue, named)
	if !d.chrooted && filepath.IsAbs(named) {
		top, path = "/", named
	}
	if !samePath(path, ours) || d.chrooted && p.inQueue(path) == "" {
		cure := p.moveSocket()
		if p.inQueue(ours) != "" {
			cure = fmt.Sprintf("write %s in %s, then: %s", p.nameFor(e.listen), param, p.command("postfix", "reload"))
		}
		why := "it is not chrooted"
		if d.chrooted {
			why = "it is chrooted in " + queue
		}
		e.add(Fault, "socket-chroot", fmt.Sprintf("Postfix's %s cannot find the socket as unix:%s, because %s", d.command, named, why), cure)
		return
	}

	u, err := user.Lookup(p.params["mail_owner"])
	if err != nil {
		e.add(Warning, "socket-permissions", fmt.Sprintf("cannot tell whether Postfix may use the socket: %v", err), "ls -l "+path)
		return
	}
	owner := accountOf(u)
	if dir := owner.closedFolder(top, path); dir != "" {
		e.add(Fault, "socket-permissions", fmt.Sprintf("the user %s cannot enter %s, on the way to the socket", owner.name, dir),
			fmt.Sprintf("chgrp %s %s && chmod g+x %[2]s", owner.group, dir))
	} else if !owner.may(path, write) {
		e.add(Fault, "socket-permissions", fmt.Sprintf("the user %s cannot write to the socket %s", owner.name, path),
			fmt.Sprintf(`chgrp %s %s && chmod g+xs %[2]s, keep milter.socket_mode at "0660" and milter.socket_group empty, then: systemctl restart sought-milter`,
				owner.group, filepath.Dir(path)))
	}
}

// inQueue returns where path really is, relative to the queue directory, or "" if
// it is outside. A link out of the queue directory leads nowhere in the chroot.
func (p *postfix) inQueue(path string) string {
	relative, err := filepath.Rel(realPath(p.params["queue_directory"]), filepath.Join(realPath(filepath.Dir(path)), filepath.Base(path)))
	if target, linkErr := os.Readlink(path); err != nil || !filepath.IsLocal(relative) || linkErr == nil && !filepath.IsLocal(target) {
		return ""
	}
	return relative
}

// nameFor returns the milter's address as Postfix should have it.
func (p *postfix) nameFor(listen string) string {
	network, target, _ := socket.Parse(listen) // the settings have been validated
	if network == "unix" {
		return "unix:" + cmp.Or(p.inQueue(target), target)
	}
	return "inet:" + strings.NewReplacer("0.0.0.0:", "127.0.0.1:", "[::]:", "[::1]:").Replace(target)
}

func (p *postfix) moveSocket() string {
	const socket = "sought-milter/milter.sock"
	return fmt.Sprintf(`set milter.listen = "unix:%s/%s" and write unix:%[2]s in smtpd_milters, as contrib/postfix/unix-socket does; or use inet:127.0.0.1:8894 in both`,
		p.params["queue_directory"], socket)
}
