package doctor

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/internal/base/address"
)

// This file works out smtpd's answer to RCPT TO from a stranger, by the rules of
// ADDRESS_CLASS_README and access(5). Policy servers, address verification and
// the overrides of master.cf are beyond it.

// A recipient is an address in lower case.
type recipient struct {
	local, domain string
	user          string // local without its extension
	wholeDomain   bool   // local is made up, to stand for anyone at domain
}

// nobody is a name that no user has.
const nobody = "anyone0at0all"

func parseRecipient(p *postfix.Config, trap string) recipient {
	var r recipient
	r.local, r.domain = address.Split(trap)
	if r.local == "" {
		r.local, r.wholeDomain = nobody, true
	}
	r.user = r.local
	if i := strings.IndexAny(r.local, p.Param("recipient_delimiter")); i > 0 {
		r.user = r.local[:i]
	}
	return r
}

func (r recipient) addresses() []string {
	return []string{r.local + "@" + r.domain, r.user + "@" + r.domain}
}

// mapKeys is the search order of virtual(5).
func (r recipient) mapKeys(ownDomain bool) []string {
	keys := r.addresses()
	if ownDomain {
		keys = append(keys, r.local, r.user)
	}
	return append(keys, "@"+r.domain)
}

// accessKeys is the search order of access(5).
func (r recipient) accessKeys(bareParents bool) []string {
	return slices.Concat(r.addresses(), domainKeys(r.domain, bareParents), []string{r.local + "@", r.user + "@"})
}

// A refusal is why the milter never sees a recipient's mail.
type refusal struct{ reason, cure string }

// An addressClass is a list of domains and the table of their valid recipients.
type addressClass struct{ domains, recipients string }

// addressClasses are in the order in which Postfix tries them.
var addressClasses = []addressClass{
	localClass,
	aliasClass,
	{"virtual_mailbox_domains", "virtual_mailbox_maps"},
	{"relay_domains", "relay_recipient_maps"},
}

var (
	localClass = addressClass{"mydestination", "local_recipient_maps"}
	aliasClass = addressClass{"virtual_alias_domains", "virtual_alias_maps"}
)

// rewritingMaps make an address valid in any class.
var rewritingMaps = []string{"recipient_canonical_maps", "canonical_maps", "virtual_alias_maps"}

func (t *tables) classOf(ctx context.Context, domain string) (class addressClass, ours bool) {
	for _, class := range addressClasses {
		if t.listed(ctx, class.domains, domain) {
			return class, true
		}
	}
	return addressClass{}, false
}

func (t *tables) keysOf(r recipient, class addressClass) []string {
	return r.mapKeys(class == localClass || strings.EqualFold(r.domain, t.Param("myorigin")))
}

// route returns what transport_maps says of r, and the transport in that.
func (t *tables) route(ctx context.Context, r recipient) (route, transport string) {
	keys := slices.Concat(r.addresses(), domainKeys(r.domain, t.matchesSubdomains("transport_maps")), []string{"*"})
	route, _ = t.find(ctx, t.List("transport_maps"), keys)
	transport, _, _ = strings.Cut(route, ":")
	return route, transport
}

// refusal returns nil if Postfix accepts mail for r.
func (t *tables) refusal(ctx context.Context, r recipient) *refusal {
	class, ours := t.classOf(ctx, r.domain)
	if !ours {
		return &refusal{"it does not receive mail for " + r.domain,
			"if the domain is yours and has no mailboxes, add it to virtual_alias_domains; then " + addAlias(r)}
	}
	why := t.restricted(ctx, r)
	if why != nil || !t.checksRecipients() {
		return why
	}

	known := func(param string) bool {
		_, found := t.find(ctx, t.List(param), t.keysOf(r, class))
		return found
	}
	if slices.ContainsFunc(rewritingMaps, known) {
		return nil
	}
	route, transport := t.route(ctx, r)
	switch {
	case known("relocated_maps"):
		return &refusal{"it is in relocated_maps", addAlias(r)}
	case transport == "error" || transport == "retry":
		return &refusal{"transport_maps gives " + route, addAlias(r)}
	case class == localClass && slices.Contains([]string{"postmaster", "mailer-daemon"}, r.local):
		return nil
	case t.Param(class.recipients) == "" && class != aliasClass, known(class.recipients):
		return nil
	case r.wholeDomain:
		return &refusal{"it has no catch-all for the domain, so it rejects all but the users in " + class.recipients,
			addAlias(r)}
	}
	return &refusal{"it rejects the address as unknown in " + class.recipients, addAlias(r)}
}

// delivery says why mail for r reaches someone, or may, and is "" if it does not. Named means that a table has
// the address itself. Access tables are passed over, since those often stop only strangers.
func (t *tables) delivery(ctx context.Context, r recipient) (reason string, named bool) {
	class, ours := t.classOf(ctx, r.domain)
	keys := t.keysOf(r, class)
	// The last key is the catch-all's. A table of patterns is one too, if it has a name that nobody has.
	isNamed := func(param string) bool {
		_, found := t.find(ctx, t.List(param), keys[:len(keys)-1])
		_, anyone := t.find(ctx, t.List(param), []string{nobody + "@" + r.domain})
		return found && !anyone
	}
	listedIn := func(param string) (string, bool) {
		if isNamed(param) {
			return "it is in Postfix's " + param, true
		}
		return "Postfix's " + param + " takes mail for any name at " + r.domain, false
	}

	for _, param := range rewritingMaps {
		value, found := t.find(ctx, t.List(param), keys)
		if found && !slices.ContainsFunc(postfix.Split(value), isNotSink) {
			return "", false
		}
		if found {
			return listedIn(param)
		}
	}
	_, moved := t.find(ctx, t.List("relocated_maps"), keys)
	_, transport := t.route(ctx, r)
	target, known := t.find(ctx, t.List(class.recipients), keys)
	switch {
	case moved || transport == "error" || transport == "discard" || class == aliasClass:
		return "", false
	case !ours:
		return "Postfix sends mail for " + r.domain + " to another server; if the domain is yours and has no users, " +
			"add it to virtual_alias_domains", false
	case known && class == localClass && (target == "/dev/null" || !isNotSink(target)):
		return "", false
	case known:
		return listedIn(class.recipients)
	case t.Param(class.recipients) == "" || !t.checksRecipients():
		return "cannot tell who has an address at " + r.domain + ": Postfix does not check that in " + class.recipients, false
	}
	return "", false
}

func isNotSink(target string) bool { return !strings.HasSuffix(target, sinkDomain) }

func addAlias(r recipient) string {
	cure := "run sought-milter setup, which keeps a table of the traps in virtual_alias_maps"
	if r.wholeDomain { // the table would take the mail of real users too, and discard it
		return "except each real user with: sought-milter traps add '!USER@" + r.domain + "'; then " + cure
	}
	return cure + "; or alias the address to trap@spamtrap.invalid yourself"
}

// restrictions returns the lists that smtpd applies at RCPT TO.
func (t *tables) restrictions() [][]string {
	var lists [][]string
	for _, stage := range []string{"client", "helo", "sender", "relay", "recipient"} {
		lists = append(lists, t.List("smtpd_"+stage+"_restrictions"))
	}
	return lists
}

func (t *tables) checksRecipients() bool {
	return !strings.EqualFold(t.Param("smtpd_reject_unlisted_recipient"), "no") ||
		slices.Contains(slices.Concat(t.restrictions()...), "reject_unlisted_recipient")
}

// restricted finds an access table that turns r's mail away. DISCARD does too:
// Postfix then shows the milter no content.
func (t *tables) restricted(ctx context.Context, r recipient) *refusal {
	turnsAway := regexp.MustCompile(`(?i)^((reject|defer|defer_if_permit|discard)(\s|$)|[45]\d\d\s)`)
	permits := regexp.MustCompile(`(?i)^(ok|permit|\d+)$`) // access(5): a number alone counts as OK
	keys := r.accessKeys(t.matchesSubdomains("smtpd_access_maps"))
	for _, list := range t.restrictions() {
		for i, item := range list {
			if item == "permit" || item == "permit_auth_destination" {
				break
			}
			if i == 0 || list[i-1] != "check_recipient_access" || list[max(i-2, 0)] == "warn_if_reject" {
				continue
			}
			action, _ := t.find(ctx, []string{item}, keys)
			if turnsAway.MatchString(action) {
				return &refusal{fmt.Sprintf("the access table %s says %s", item, action),
					"take it out of that table; to throw its mail away, " + addAlias(r)}
			}
			if permits.MatchString(action) {
				break
			}
		}
	}
	return nil
}
