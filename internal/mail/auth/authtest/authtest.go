// Package authtest signs mail for tests, and serves the key from a DNS server of
// its own.
package authtest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-msgauth/dkim"
	"github.com/miekg/dns"
)

// Selectors, by what the server answers for them under any domain.
const (
	Good    = "good"
	Missing = "missing" // NXDOMAIN
	Failing = "failing" // SERVFAIL
	Silent  = "silent"  // nothing
)

// A Zone has one key, for every domain.
type Zone struct {
	// Address is the server's HOST:PORT.
	Address string
	// Queries counts what the server has been asked.
	Queries atomic.Int64

	tb     testing.TB
	key    *rsa.PrivateKey
	record string
}

// Serve answers on conn until the test ends.
func Serve(tb testing.TB, conn net.PacketConn) *Zone {
	tb.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		tb.Fatal(err)
	}
	z := &Zone{Address: conn.LocalAddr().String(), tb: tb, key: key}
	z.record = "v=DKIM1; p=" + base64.StdEncoding.EncodeToString(x509.MarshalPKCS1PublicKey(&key.PublicKey))
	server := &dns.Server{PacketConn: conn, Handler: dns.HandlerFunc(z.answer)}
	go func() { _ = server.ActivateAndServe() }() // it fails when conn closes
	tb.Cleanup(func() { _ = conn.Close() })
	return z
}

func (z *Zone) answer(w dns.ResponseWriter, query *dns.Msg) {
	z.Queries.Add(1)
	reply, name := new(dns.Msg).SetReply(query), query.Question[0].Name
	reply.RecursionAvailable = true
	switch selector, _, _ := strings.Cut(name, "._domainkey."); selector {
	case Good:
		const longest = 255 // of one string in a TXT record
		header := dns.RR_Header{Name: name, Rrtype: dns.TypeTXT, Class: dns.ClassINET}
		reply.Answer = []dns.RR{&dns.TXT{Hdr: header, Txt: []string{z.record[:longest], z.record[longest:]}}}
	case Failing:
		reply.Rcode = dns.RcodeServerFailure
	case Silent:
		return
	default:
		reply.Rcode = dns.RcodeNameError
	}
	_ = w.WriteMsg(reply) // the client may have given up
}

// Sign returns message with a signature on top. Both have LF line ends.
func (z *Zone) Sign(message, domain, selector string, form dkim.Canonicalization) string {
	z.tb.Helper()
	var signed strings.Builder
	err := dkim.Sign(&signed, strings.NewReader(strings.ReplaceAll(message, "\n", "\r\n")), &dkim.SignOptions{
		Domain: domain, Selector: selector, Signer: z.key, HeaderCanonicalization: form, BodyCanonicalization: form,
	})
	if err != nil {
		z.tb.Fatal(err)
	}
	return strings.ReplaceAll(signed.String(), "\r\n", "\n")
}
