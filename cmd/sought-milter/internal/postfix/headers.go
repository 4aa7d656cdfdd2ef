package postfix

import (
	"context"
	"slices"
	"strings"
)

const overrideOptions, noHeaderChecks = "receive_override_options", "no_header_body_checks"

// Removes reports whether header_checks takes a field out of all incoming mail.
func (c *Config) Removes(ctx context.Context, field string) bool {
	return !slices.ContainsFunc(c.doors(), func(d door) bool {
		return (d.role == inbound && !c.proxies(d.Service) || d.role == afterProxy) && !c.removes(ctx, d, field)
	})
}

func (c *Config) removes(ctx context.Context, d door, field string) bool {
	action, _ := c.Find(ctx, c.source(c.service(c.of(d.Service, "cleanup_service_name")), "header_checks"), field)
	action = strings.ToUpper(action)
	return (strings.HasPrefix(action, "IGNORE") || strings.HasPrefix(action, "STRIP")) &&
		!c.has(d.Service, overrideOptions, noHeaderChecks)
}
