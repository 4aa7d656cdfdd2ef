//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

// A container is an unpacked image, which runs as a container engine would run it.
type container struct {
	t       *testing.T
	network *h.Network
	root    string
	config  struct {
		User                 string
		Entrypoint, Cmd, Env []string
		Volumes              map[string]struct{}
		Healthcheck          struct{ Test []string }
	}
}

// unpackImage leaves the checks of the format and its digests to umoci.
func unpackImage(t *testing.T, archive string) *container {
	const name = "localhost/sought-milter:" + packageVersion
	dir := h.TempDir(t)
	h.Run(t, exec.Command("tar", "-C", dir, "-xf", archive))
	h.Run(t, exec.Command("umoci", "unpack", "--image", dir+":"+name, dir+"/bundle"))
	c := &container{t: t, network: h.NewNetwork(t), root: dir + "/bundle/rootfs"}
	h.Must(t, os.Mkdir(c.root+"/proc", 0o555))

	var docker []struct{ Config string }
	h.Must(t, json.Unmarshal([]byte(h.ReadFile(t, dir+"/manifest.json")), &docker))
	var image struct{ Config json.RawMessage }
	h.Must(t, json.Unmarshal([]byte(h.ReadFile(t, dir+"/"+docker[0].Config)), &image))
	h.Must(t, json.Unmarshal(image.Config, &c.config))
	return c
}

// command prepares a program to run as process 1 and as the image's user, with
// nothing but the image's files.
func (c *container) command(env []string, args ...string) *exec.Cmd {
	user, group, _ := strings.Cut(c.config.User, ":")
	cmd := exec.Command("unshare", append([]string{"--mount-proc", "--root", c.root, "--setuid", user, "--setgid", group}, args...)...)
	cmd.Env, cmd.SysProcAttr = slices.Concat(c.config.Env, env), &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID}
	return cmd
}

func (c *container) start(env ...string) *h.Process {
	return h.Start(c.t, c.network, c.command(env, slices.Concat(c.config.Entrypoint, c.config.Cmd)...), h.TempDir(c.t)+"/log")
}

func (c *container) healthy() bool {
	return c.network.Try(c.t, c.command(nil, c.config.Healthcheck.Test[1:]...)).Status == 0
}

func (c *container) exec(input string, args ...string) string {
	cmd := c.command(nil, append([]string{"sought-milter"}, args...)...)
	cmd.Stdin = strings.NewReader(input)
	return c.network.Run(c.t, cmd)
}

// send uses an address that a daemon on 127.0.0.1 alone would not answer.
func (c *container) send(message, recipient string) (reply mta.Reply) {
	h.Must(c.t, c.network.Do(func() error {
		conn, err := mta.Dial("inet:127.0.0.2:8894")
		if err != nil {
			return err
		}
		defer conn.Close()
		reply, err = conn.Send(mta.Envelope{Client: "192.0.2.1", Sender: h.Sender, Recipients: []string{recipient}}, []byte(message))
		return err
	}))
	return reply
}

func runTheImage(t *testing.T, archive string) {
	c := unpackImage(t, archive)
	if c.healthy() {
		t.Error("healthy with no daemon")
	}
	c.start("SOUGHT_VERDICT_ACTION=drop").AwaitLog("SOUGHT_VERDICT_ACTION", `not "drop"`)

	daemon := c.start("SOUGHT_TRAPS_ADDRESSES=@dead.example.org,"+h.Trap, "SOUGHT_LOG_FORMAT=json")
	daemon.Await("health", c.healthy)
	daemon.AwaitLog(`"msg":"ready"`, `"traps":2`)
	if status := h.ReadFile(t, fmt.Sprintf("/proc/%d/status", daemon.PID())); strings.Contains(status, "\nUid:\t0\t") {
		t.Error("the daemon runs as root")
	}
	c.exec(mboxOf(novelMails(100, h.EnoughHam)), "learn", "--ham", "-")
	c.send(novelMail(1, 0), h.Trap)
	daemon.Await("the sample", func() bool { return strings.Contains(c.exec("", "status", "--json"), `"spam":1,`) })
	c.exec("", "demo") // which needs /tmp
	if status := daemon.Stop(); status != 0 || c.healthy() {
		t.Errorf("exit status %d on SIGTERM, or still healthy", status)
	}

	next := unpackImage(t, archive)
	for volume := range c.config.Volumes {
		h.Must(t, os.Remove(next.root+volume))
		h.Must(t, os.Rename(c.root+volume, next.root+volume))
	}
	next.start().Await("health", next.healthy)
	if reply := next.send(novelMail(1, 1), h.Alice); reply.Header("X-Sought-Flag") != "YES" {
		t.Errorf("a new container on the same volume does not know the spam: %+v", reply)
	}
}
