package milter

import (
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// socketDir is shorter than t.TempDir, which can outgrow a socket's path.
func socketDir(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "milter")
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	return dir
}

func TestListenReplacesAStaleSocketAndSetsItsMode(t *testing.T) {
	path := filepath.Join(socketDir(t), "s")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	must(t, err)
	stale.SetUnlinkOnClose(false)
	must(t, stale.Close())

	ln, err := Listen("local:"+path, 0o640, strconv.Itoa(os.Getgid()))
	must(t, err)
	info, err := os.Stat(path)
	if must(t, err); info.Mode().Perm() != 0o640 {
		t.Errorf("mode = %v", info.Mode())
	}
	must(t, ln.Close())
	if _, err := os.Stat(path); err == nil {
		t.Error("the socket outlived its listener")
	}
}

func TestListenErrorsNameTheCure(t *testing.T) {
	dir := socketDir(t)
	must(t, os.WriteFile(dir+"/file", nil, 0o600))
	live, err := Listen("unix:"+dir+"/live", 0, "")
	must(t, err)
	defer live.Close()
	tcp, err := Listen("inet:0@127.0.0.1", 0, "")
	must(t, err)
	defer tcp.Close()

	for _, tt := range []struct{ address, group, cure string }{
		{"inet:" + tcp.Addr().String(), "", "is another sought-milter running?"},
		{"unix:" + dir + "/live", "", "is another sought-milter running?"},
		{"unix:" + dir + "/file", "", "is not a socket"},
		{"unix:" + dir + "/missing/s", "", "create the folder " + dir + "/missing"},
		{"unix:" + dir + "/s", "no-such-group", "name a group"},
		{"unix:" + dir + "/" + strings.Repeat("x", 200), "", "at most 107"},
		{"127.0.0.1:8894", "", "write inet:HOST:PORT"},
	} {
		_, err := Listen(tt.address, 0, tt.group)
		if err == nil {
			t.Fatalf("listening on %s succeeded", tt.address)
		}
		wantContains(t, err.Error(), "listen "+tt.address, tt.cure)
	}
	for _, name := range []string{"file", "live"} {
		_, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
	}
}
