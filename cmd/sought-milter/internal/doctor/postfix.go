package doctor

import (
	"context"
	"fmt"
	"net/netip"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/config"
)

// readPostfix returns nil, with a finding, if Postfix's files cannot be read.
func (e *exam) readPostfix(ctx context.Context) *postfix.Config {
	p, err := postfix.Read(ctx, e.PostfixDir)
	if err != nil {
		e.add(Fault, "mta-unreadable", err.Error(),
			"mend that, or name the MTA with --postfix-config DIR or --sendmail-config FILE")
		return nil
	}
	return p
}

// checkPostfix checks that Postfix calls the milter, can reach it, and delivers
// mail when it is down.
func (e *exam) checkPostfix(ctx context.Context, p *postfix.Config) {
	start := len(e.findings)
	report := p.Review(ctx, e.listen)
	for _, t := range report.Troubles {
		if t.Level != postfix.Optional {
			e.add(Level(t.Level), t.Code, t.Text, t.Cure)
		}
	}
	for _, way := range report.Ways {
		e.checkSocket(p, way)
	}
	if p.Proxied() && !TrustsLoopback(e.Config) {
		e.add(Warning, "proxy-source",
			"behind smtpd_proxy_filter all mail comes from the filter's address, so trap mail counts as from one source",
			`add "127.0.0.1" and "::1" to traps.trusted_relays, as sought-milter setup does`)
	}
	if !slices.ContainsFunc(e.findings[start:], func(f Finding) bool { return f.Level == Fault }) {
		e.ok("postfix", "Postfix passes mail to the milter from: %s", strings.Join(report.Callers, ", "))
	}
}

// checkForgedResults checks that Postfix removes the results that strangers write
// in a trusted verifier's name. A gateway's must stay, and are for it to guard.
func (e *exam) checkForgedResults(ctx context.Context, p *postfix.Config) {
	gateway := slices.ContainsFunc(e.Config.Traps.TrustedRelays, func(n config.Network) bool { return !n.Addr().IsLoopback() })
	for _, host := range e.Config.Traps.TrustedAuthHosts {
		elsewhere := gateway && !strings.EqualFold(host, p.Param("myhostname"))
		if !elsewhere && !p.Removes(ctx, "Authentication-Results: "+host+"; dkim=pass header.d=example.com") {
			e.add(Warning, "forged-results",
				"traps.trusted_auth_hosts has "+host+", but Postfix lets in Authentication-Results forged in that name, "+
					"and OpenDKIM does not remove them all, so anyone can pass for a known sender",
				"if a gateway verifies the mail, list it in traps.trusted_relays; on the host that first takes the mail, "+
					"put this in a regexp table of header_checks: /^Authentication-Results:.*"+regexp.QuoteMeta(host)+"/ IGNORE")
		}
	}
}

// TrustsLoopback reports whether the source of mail from this machine is read from
// its Received fields.
func TrustsLoopback(cfg *config.Config) bool {
	return slices.ContainsFunc(cfg.Traps.TrustedRelays, func(n config.Network) bool {
		return n.Contains(netip.MustParseAddr("127.0.0.1"))
	})
}

// checkSocket checks that Postfix's user may use the socket.
func (e *exam) checkSocket(p *postfix.Config, way postfix.Way) {
	u, err := user.Lookup(p.Param("mail_owner"))
	if err != nil {
		e.add(Warning, "socket-permissions", fmt.Sprintf("cannot tell whether Postfix may use the socket: %v", err),
			"ls -l "+way.Socket)
		return
	}
	owner := accountOf(u)
	if dir := owner.closedFolder(way.Top, way.Socket); dir != "" {
		e.add(Fault, "socket-permissions", fmt.Sprintf("the user %s cannot enter %s, on the way to the socket", owner.name, dir),
			fmt.Sprintf("chgrp %s %s && chmod g+x %[2]s", owner.group, dir))
	} else if !owner.may(way.Socket, write) {
		e.add(Fault, "socket-permissions", fmt.Sprintf("the user %s cannot write to the socket %s", owner.name, way.Socket),
			fmt.Sprintf(`chgrp %s %s && chmod g+xs %[2]s, keep milter.socket_mode at "0660" and milter.socket_group empty, `+
				`then: systemctl restart sought-milter`,
				owner.group, filepath.Dir(way.Socket)))
	}
}
