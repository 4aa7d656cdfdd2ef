//go:build e2e

package harness

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
)

// RedisPassword is that of the default user of every Redis and Sentinel here.
const RedisPassword = "admin-password"

// RedisOptions says how to run a Redis. The zero value works.
type RedisOptions struct {
	// Config is further lines of its config file.
	Config string
	// TLS makes it speak only TLS, and demand a client certificate.
	TLS *Certificates
}

// Redis is a redis-server that saves nothing unless told to, or a Sentinel.
type Redis struct {
	*Process // the latest run
	// Address is HOST:PORT.
	Address string
	// Client is logged in as the default user, who may do anything.
	Client *redis.Client

	tb           testing.TB
	program, dir string
}

// StartRedis starts an empty Redis and waits until it answers.
func StartRedis(tb testing.TB, options RedisOptions) *Redis {
	tb.Helper()
	options.Config = "save ''\nrepl-diskless-sync-delay 0\n" + options.Config
	return startRedis(tb, "redis-server", options)
}

// StartSentinel starts a Sentinel that knows master by the given name, and takes
// two Sentinels to find it down.
func StartSentinel(tb testing.TB, name string, master *Redis, certificates *Certificates) *Redis {
	tb.Helper()
	host, port, _ := net.SplitHostPort(master.Address)
	return startRedis(tb, "redis-sentinel", RedisOptions{TLS: certificates, Config: fmt.Sprintf(`
		sentinel monitor %[1]s %[2]s %[3]s 2
		sentinel auth-pass %[1]s %[4]s
		sentinel down-after-milliseconds %[1]s 3000
		sentinel failover-timeout %[1]s 5000`, name, host, port, RedisPassword)})
}

func startRedis(tb testing.TB, program string, options RedisOptions) *Redis {
	tb.Helper()
	logging.Disable()
	r := &Redis{Address: FreeAddress(tb), tb: tb, program: program, dir: TempDir(tb)}
	_, port, _ := net.SplitHostPort(r.Address)
	client := &redis.Options{Addr: r.Address, Password: RedisPassword, Protocol: 2, ReadTimeout: Patience}
	listen := "port " + port
	if c := options.TLS; c != nil {
		client.TLSConfig = c.client
		listen = fmt.Sprintf("port 0\ntls-port %s\ntls-replication yes\ntls-ca-cert-file %s\ntls-cert-file %s\n"+
			"tls-key-file %s", port, c.CA, c.Cert, c.Key)
	}
	WriteFile(tb, filepath.Join(r.dir, "redis.conf"),
		fmt.Sprintf("bind 127.0.0.1\n%s\ndir %s\nrequirepass %s\n%s\n", listen, r.dir, RedisPassword, options.Config))
	r.Client = redis.NewClient(client)
	tb.Cleanup(func() { _ = r.Client.Close() })
	r.Start()
	return r
}

// Start runs the server again, at the same address, and waits until it answers.
func (r *Redis) Start() {
	r.tb.Helper()
	r.Process = Start(r.tb, nil, exec.Command(r.program, filepath.Join(r.dir, "redis.conf")), filepath.Join(r.dir, "log"))
	r.Await("an answer from "+r.program, func() bool { return r.Client.Ping(context.Background()).Err() == nil })
}

// Do runs a command that must succeed.
func (r *Redis) Do(args ...any) *redis.Cmd {
	r.tb.Helper()
	cmd := r.Client.Do(context.Background(), args...)
	Must(r.tb, cmd.Err())
	return cmd
}

// LockOut drops a user's connections and refuses new ones, until admit is called.
func (r *Redis) LockOut(user string) (admit func()) {
	r.tb.Helper()
	r.Do("ACL", "SETUSER", user, "off")
	r.Do("CLIENT", "KILL", "USER", user)
	return func() { r.Do("ACL", "SETUSER", user, "on") }
}

// Certificates are the files of a private CA, and of a certificate from it that
// is good for both servers and clients at 127.0.0.1.
type Certificates struct {
	CA, Cert, Key string

	client *tls.Config
}

// NewCertificates makes a CA that nothing else trusts.
func NewCertificates(tb testing.TB) *Certificates {
	tb.Helper()
	dir := TempDir(tb)
	write := func(name, kind string, der []byte) string {
		return WriteFile(tb, filepath.Join(dir, name), string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	caKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(tb, err)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(tb, err)
	expiry := time.Now().Add(24 * time.Hour)
	ca := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Test CA"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: expiry,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{
		Subject: pkix.Name{CommonName: "redis"}, NotBefore: ca.NotBefore, NotAfter: expiry,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	caDER, err := x509.CreateCertificate(rand.Reader, ca, ca, caKey.Public(), caKey)
	Must(tb, err)
	leafDER, err := x509.CreateCertificate(rand.Reader, leaf, ca, key.Public(), caKey)
	Must(tb, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	Must(tb, err)

	c := &Certificates{
		CA: write("ca.pem", "CERTIFICATE", caDER), Cert: write("cert.pem", "CERTIFICATE", leafDER),
		Key: write("key.pem", "PRIVATE KEY", keyDER),
		client: &tls.Config{RootCAs: x509.NewCertPool(),
			Certificates: []tls.Certificate{{Certificate: [][]byte{leafDER}, PrivateKey: key}}},
	}
	c.client.RootCAs.AppendCertsFromPEM([]byte(ReadFile(tb, c.CA)))
	return c
}
