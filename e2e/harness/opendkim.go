//go:build e2e

package harness

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"testing"
)

// Simple canonicalisation lets no change of the message pass, not even one of
// white space. TestPublicKeys stands in for DNS.
const openDKIMConfig = `Background no
Socket inet:%[2]s@%[3]s
Mode sv
Canonicalization simple/simple
Domain %[4]s
Selector test
KeyFile %[1]s/key.pem
RequireSafeKeys no
TestPublicKeys %[1]s/keys
AuthservID ` + Hostname + `
`

// StartOpenDKIM starts an OpenDKIM that signs a domain's mail from 127.0.0.1
// and verifies all other mail. It returns the milter's address.
func StartOpenDKIM(tb testing.TB, domain string) string {
	tb.Helper()
	dir, address := TempDir(tb), FreeAddress(tb)
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Must(tb, err)
	public, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	Must(tb, err)
	private := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	Must(tb, os.WriteFile(dir+"/key.pem", private, 0o600))
	WriteFile(tb, dir+"/keys", "test._domainkey."+domain+" v=DKIM1; k=rsa; p="+base64.StdEncoding.EncodeToString(public)+"\n")

	host, port, err := net.SplitHostPort(address)
	Must(tb, err)
	config := WriteFile(tb, dir+"/opendkim.conf", fmt.Sprintf(openDKIMConfig, dir, port, host, domain))
	p := Start(tb, nil, exec.Command("opendkim", "-f", "-x", config), dir+"/log")
	tb.Cleanup(p.Kill) // libmilter takes five seconds to notice SIGTERM
	p.AwaitPort(nil, address)
	return "inet:" + address
}
