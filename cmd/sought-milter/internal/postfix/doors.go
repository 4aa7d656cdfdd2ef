package postfix

import (
	"net/netip"
	"slices"
	"strings"
)

// A door is a service by which mail enters the queue: an smtpd, or pickup.
type door struct {
	Service
	role   role
	caller Service // what talks to the milters: the smtpd itself, or pickup's cleanup
	param  string  // the list of them
}

// A role says whose mail a door takes, and so whether it should call the milter.
type role int

const (
	inbound    role = iota // the internet's: it must
	afterProxy             // the first to show content that came through smtpd_proxy_filter: it must
	own                    // the site's own users': it should, for reports and to learn whom they write to
	aside                  // a further port for programs here: as the admin has it
	returning              // mail that was judged before a content_filter: it must not
)

// doors finds each door's role. Postfix does not record which port a filter hands
// mail back to, so that is told by the marks of FILTER_README's examples. A port
// that strangers can use is never taken for one.
func (c *Config) doors() []door {
	var doors []door
	var filtered, proxied, piped bool
	for _, s := range c.Services {
		switch {
		case s.Command == "pickup":
			doors = append(doors, door{s, own, c.service(c.of(s, "cleanup_service_name")), "non_smtpd_milters"})
		case s.Command != "smtpd":
			continue
		case c.submission(s):
			doors = append(doors, door{s, own, s, "smtpd_milters"})
		default:
			doors = append(doors, door{s, inbound, s, "smtpd_milters"})
		}
		transport, _, _ := strings.Cut(c.of(s, "content_filter"), ":")
		pipe := c.service(transport).Command == "pipe"
		piped, filtered, proxied = piped || pipe, filtered || transport != "" && !pipe, proxied || c.proxies(s)
	}

	hasFilter := func(s Service) bool { return c.of(s, "content_filter") != "" }
	hasNone := func(s Service) bool { return !hasFilter(s) }
	// Where a content_filter follows the proxy, the port without one is the later.
	if proxied && !c.assign(doors, afterProxy, true, hasFilter) {
		c.assign(doors, afterProxy, true, hasNone)
	}
	c.assign(doors, returning, filtered, hasNone) // a table's FILTER action cannot be seen here

	// With no port 25, the first is taken to stand for it.
	hasMain := slices.ContainsFunc(doors, door.onPort25)
	for i, d := range doors {
		if d.Command == "pickup" && piped { // such a filter hands mail back with the sendmail command
			doors[i].role = returning
		} else if hasMain && c.inner(d) {
			doors[i].role = aside
		}
		hasMain = hasMain || d.role == inbound
	}
	return doors
}

// inner reports whether a door with no other role yet could be for a filter.
func (c *Config) inner(d door) bool {
	return d.role == inbound && !d.onPort25() && !c.proxies(d.Service) && c.private(d.Service)
}

// assign gives a role to the inner doors that fit and are marked or, if there must
// be one and none is marked, to all that fit. It always leaves one inbound door.
func (c *Config) assign(doors []door, r role, needed bool, fits func(Service) bool) (found bool) {
	marked := func(d door) bool { return c.inner(d) && fits(d.Service) && c.markedAsReturn(d.Service) }
	chosen := marked
	if needed && !slices.ContainsFunc(doors, marked) {
		chosen = func(d door) bool { return c.inner(d) && fits(d.Service) }
	}
	if !slices.ContainsFunc(doors, func(d door) bool { return d.role == inbound && !chosen(d) }) {
		return false
	}
	for i, d := range doors {
		if chosen(d) {
			doors[i].role, found = r, true
		}
	}
	return found
}

func (c *Config) service(name string) Service {
	if i := slices.IndexFunc(c.Services, func(s Service) bool { return s.Name == name && s.Kind == "unix" }); i >= 0 {
		return c.Services[i]
	}
	return Service{}
}

func (s Service) hostPort() (host, port string) {
	i := strings.LastIndex(s.Name, ":")
	return strings.Trim(s.Name[:max(i, 0)], "[]"), s.Name[i+1:]
}

// onPort25 reports whether s listens on port 25, or behind postscreen.
func (s Service) onPort25() bool {
	_, port := s.hostPort()
	return s.Kind == "pass" || port == "smtp" || port == "25"
}

func (c *Config) proxies(s Service) bool {
	return s.Command == "smtpd" && c.of(s, "smtpd_proxy_filter") != ""
}

func (c *Config) submission(s Service) bool {
	_, port := s.hostPort()
	return slices.Contains([]string{"submission", "submissions", "smtps", "587", "465"}, port) ||
		!s.onPort25() && c.admitsOnly(s, "permit_sasl_authenticated")
}

// private reports whether only this machine or mynetworks can use a service.
func (c *Config) private(s Service) bool {
	if c.admitsOnly(s, "permit_mynetworks") {
		return true
	}
	host, _ := s.hostPort()
	if host == "" {
		host = c.Param("inet_interfaces")
	}
	addr, _ := netip.ParseAddr(host)
	local := s.Kind == "unix" || addr.IsLoopback() || host == "localhost" || host == "loopback-only"
	return local && c.of(s, "smtpd_upstream_proxy_protocol") == ""
}

// admitsOnly reports whether a service rejects all clients but those of a permit,
// and perhaps mynetworks.
func (c *Config) admitsOnly(s Service, permit string) bool {
	return slices.ContainsFunc([]string{"client", "relay", "recipient"}, func(stage string) bool {
		list := Split(c.of(s, "smtpd_"+stage+"_restrictions"))
		others := without(list, func(item string) bool {
			return item == permit || item == "permit_mynetworks" || strings.HasPrefix(item, "reject_")
		})
		return slices.Contains(list, permit) && slices.Equal(others, []string{"reject"})
	})
}

// markedAsReturn reports whether master.cf gives a service what a filter's return
// port usually has.
func (c *Config) markedAsReturn(s Service) bool {
	cleared := func(param string) bool { return c.overrides(s, param) && c.of(s, param) == "" }
	return cleared("content_filter") || cleared("smtpd_proxy_filter") || c.overrides(s, "smtpd_authorized_xforward_hosts") ||
		c.overrides(s, "receive_override_options") && c.has(s, "receive_override_options", "no_unknown_recipient_checks")
}

// Proxied reports whether mail reaches the milter by way of smtpd_proxy_filter,
// and so from the filter's address.
func (c *Config) Proxied() bool {
	return slices.ContainsFunc(c.doors(), func(d door) bool { return d.role == afterProxy })
}
