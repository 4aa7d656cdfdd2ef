package cluster

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestLoadKey(t *testing.T) {
	for _, c := range []struct{ name, file, variable, problem string }{
		{name: "from the variable", variable: testSecret},
		{name: "from a file, without its line end", file: writeFile(t, testSecret+"\r\n")},
		{name: "the file comes first", file: writeFile(t, testSecret), variable: testSecret + "x"},
		{name: "none", problem: "needs a key in SOUGHT_CLUSTER_KEY or cluster.key_file; make one with `openssl"},
		{name: "short", variable: "hunter2" + strings.Repeat(" ", 40), problem: "shorter than 32 characters; make one"},
		{name: "an empty file", file: writeFile(t, ""), variable: testSecret, problem: "shorter than 32"},
		{name: "no such file", file: filepath.Join(t.TempDir(), "absent"), problem: "cluster.key_file: open"},
		{name: "a folder", file: t.TempDir(), problem: "is a directory"},
		{name: "some other file", file: writeFile(t, strings.Repeat("hunter2", 1000)), problem: "the secret and nothing else"},
	} {
		t.Run(c.name, func(t *testing.T) {
			k, err := loadKey(c.file, c.variable)
			if c.problem == "" && (err != nil || string(k) != testSecret) {
				t.Errorf("got %q, %v", k, err)
			}
			if c.problem != "" && (err == nil || !strings.Contains(err.Error(), c.problem) || strings.Contains(err.Error(), "hunter2")) {
				t.Errorf("got %v, want %q and no secret", err, c.problem)
			}
		})
	}
}

func TestASealedEntryOpensOnlyAsItWasMade(t *testing.T) {
	k, plain := key(testSecret), []byte("cheap watches")
	sealed, err := k.seal(logStream, plain)
	must(t, err)
	again, err := k.seal(logStream, plain)
	must(t, err)
	if bytes.Contains(sealed, plain) || bytes.Equal(sealed[saltSize:], again[saltSize:]) {
		t.Error("the text, or that it is a repeat, shows")
	}
	if got, err := k.open(logStream, sealed); err != nil || !bytes.Equal(got, plain) {
		t.Errorf("opened as %q, %v", got, err)
	}

	refuse := func(what string, k key, stream string, sealed []byte) {
		if _, err := k.open(stream, sealed); !errors.Is(err, errUnreadable) {
			t.Errorf("%s: got %v", what, err)
		}
	}
	refuse("another key", key(testSecret+"x"), logStream, sealed)
	refuse("another stream", k, lanePrefix, sealed)
	for i := range sealed {
		changed := bytes.Clone(sealed)
		changed[i] ^= 1
		refuse("changed", k, logStream, changed)
		refuse("cut short", k, logStream, sealed[:i])
	}
}

func TestAnotherFormatIsKnownAsSuch(t *testing.T) {
	n := &Node{key: key(testSecret), version: version{Format: formatVersion}}
	sealed, err := n.key.seal(logStream, []byte(`{"version":{"format":99},"run":"R","beat":{"lag":"soon","name":"mx9"}}`))
	must(t, err)
	if m, err := n.open(logStream, sealed); err != nil || m.Version.Format != 99 || m.Beat.Name != "mx9" {
		t.Errorf("got %+v, %v", m, err)
	}
}
