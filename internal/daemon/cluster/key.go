package cluster

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// KeyVariable is the environment variable that may hold the hosts' secret.
const KeyVariable = "SOUGHT_CLUSTER_KEY"

const (
	// minSecret keeps out passwords: whoever can read Redis can guess offline.
	minSecret = 32
	maxSecret = 4 << 10

	keyCure = "make one with `openssl rand -base64 32` and give every host the same"

	saltSize = 24
)

var errUnreadable = errors.New("an entry was not made with this host's cluster key")

// A key is the secret that the hosts share.
type key []byte

func loadKey(file, secret string) (key, error) {
	from := KeyVariable
	if file != "" {
		var err error
		if secret, err = readSecret(file); err != nil {
			return nil, fmt.Errorf("cluster.key_file: %w", err)
		}
		from = file
	}
	switch secret = strings.TrimSpace(secret); {
	case secret == "" && file == "":
		return nil, fmt.Errorf("a cluster needs a key in %s or cluster.key_file; %s", KeyVariable, keyCure)
	case len(secret) < minSecret:
		return nil, fmt.Errorf("the cluster key in %s is shorter than %d characters; %s", from, minSecret, keyCure)
	}
	return key(secret), nil
}

// readSecret returns the content of a small file, without its last line end.
func readSecret(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%w; the daemon's user must be able to read it", err)
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, maxSecret+1))
	if len(content) > maxSecret {
		return "", fmt.Errorf("%s is over %d bytes; it should hold the secret and nothing else", path, maxSecret)
	}
	return strings.TrimRight(string(content), "\r\n"), err
}

// seal returns a random salt and then plain under AES-256-GCM. The result opens
// only as an entry of the same stream.
func (k key) seal(stream string, plain []byte) ([]byte, error) {
	salt := make([]byte, saltSize)
	_, _ = rand.Read(salt) // never fails
	aead, err := k.derive(stream, salt)
	if err != nil {
		return nil, err
	}
	return aead.Seal(salt, make([]byte, aead.NonceSize()), plain, nil), nil
}

func (k key) open(stream string, sealed []byte) ([]byte, error) {
	if len(sealed) < saltSize {
		return nil, errUnreadable
	}
	aead, err := k.derive(stream, sealed[:saltSize])
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, make([]byte, aead.NonceSize()), sealed[saltSize:], nil)
	if err != nil {
		return nil, errUnreadable
	}
	return plain, nil
}

// derive makes a key for one entry alone (RFC 5869). Its nonce can then be fixed,
// and the secret is not bound by GCM's limit of 2^32 random nonces.
func (k key) derive(stream string, salt []byte) (cipher.AEAD, error) {
	derived, err := hkdf.Key(sha256.New, k, salt, "sought-milter cluster "+stream, 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}
