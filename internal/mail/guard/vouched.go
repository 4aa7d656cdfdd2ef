package guard

import (
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// Vouched reports whether a trusted host's Authentication-Results shows that m
// comes from the domain of its From address.
func Vouched(m *render.Message, trustedHosts []string) bool {
	cfg := config.Default()
	cfg.Traps.TrustedAuthHosts = trustedHosts
	cfg.Senders.TrustedMethods = []string{"dkim", "spf", "dmarc"}
	return auth.NewChecker(cfg).Claimed(m) == auth.Verified
}
