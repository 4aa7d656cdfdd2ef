package mark

import (
	"strings"

	"golang.org/x/net/publicsuffix"

	"github.com/sought-milter/sought-milter/internal/evidence/token"
	"github.com/sought-milter/sought-milter/internal/mail/auth"
	"github.com/sought-milter/sought-milter/render"
)

// A Sender is who a message says that it is from, and how well it shows that.
type Sender struct {
	Name  string // an organisation's domain, or an address at a free provider
	Free  bool
	Proof auth.Proof
}

// SenderOf returns the sender of m. moreFree extends the list of free providers.
func SenderOf(m *render.Message, proof auth.Proof, moreFree []string) Sender {
	name, free := auth.Sender(m.From, moreFree)
	return Sender{name, free, proof}
}

// OfSender returns the hash under which a sender's authenticated samples are counted.
func OfSender(name string) uint32 { return token.Hash("authenticated", name) }

// Spared returns the hash that counts any ham in a sender's name, given OfSender. That
// makes nobody known, but it does stop the sender's spam from condemning all of its mail.
func Spared(sender uint32) uint32 { return sender*0x9e3779b1 + 2 }

// AddressesOf returns the hash whose sources are the addresses from which a sender has sent spam, given OfSender.
func AddressesOf(sender uint32) uint32 { return sender*0x9e3779b1 + 3 }

// Signed reports whether a signature speaks for the sender. That of a free
// provider does not: anyone can have it.
func (s Sender) Signed() bool { return s.Proof != auth.None && !s.Free }

// OfEnding returns the hash of the mark for the ending of an address. Only an
// authenticated sender's spam has it, so a forger cannot spoil an ending.
func OfEnding(address string) (hash uint32, ok bool) {
	e := ending(address)
	return hashOf(Ending, e), e != ""
}

// ending returns the top-level domain of an address if it is one of the new generic
// ones, some of which are sold by the thousand. A country's says nothing of a sender.
func ending(address string) string {
	tld := address[strings.LastIndexByte(address, '.')+1:]
	switch tld {
	case "com", "net", "org", "edu", "gov", "mil", "int", "info", "biz":
		return ""
	}
	if _, icann := publicsuffix.PublicSuffix(tld); !icann || len(tld) < 3 || strings.HasPrefix(tld, "xn--") {
		return ""
	}
	return "." + tld
}
