package postfix

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sought-milter/sought-milter/internal/base/disk"
	"github.com/sought-milter/sought-milter/internal/mail/socket"
)

// means reports whether an address in Postfix's settings is meant for the milter
// at listen, whether or not it works.
func (c *Config) means(named, listen string) bool {
	path, ours := socket.Path(named), socket.Path(listen)
	if path == "" || ours == "" {
		return socket.SamePort(named, listen)
	}
	return socket.SamePath(filepath.Join(c.Param("queue_directory"), path), ours) ||
		filepath.IsAbs(path) && socket.SamePath(path, ours)
}

// nameFor returns the milter's address as Postfix should have it.
func (c *Config) nameFor(listen string) string {
	network, target, _ := socket.Parse(listen) // the settings have been validated
	if network == "unix" {
		return "unix:" + cmp.Or(c.inQueue(target), target)
	}
	return "inet:" + strings.NewReplacer("0.0.0.0:", "127.0.0.1:", "[::]:", "[::1]:").Replace(target)
}

// inQueue returns where path really is, relative to the queue directory, or "" if
// it is outside. A link out of the queue directory leads nowhere in the chroot.
func (c *Config) inQueue(path string) string {
	resolved := filepath.Join(disk.Resolve(filepath.Dir(path)), filepath.Base(path))
	relative, err := filepath.Rel(disk.Resolve(c.Param("queue_directory")), resolved)
	target, linkErr := os.Readlink(path)
	linksOut := linkErr == nil && !filepath.IsLocal(target)
	if err != nil || !filepath.IsLocal(relative) || linksOut {
		return ""
	}
	return relative
}

// outOfReach reports whether no name would lead a service to the milter.
func (r *review) outOfReach(s Service) bool {
	path := socket.Path(r.listen)
	return path != "" && s.Chrooted && r.inQueue(path) == ""
}

func (c *Config) moveSocket() string {
	const socket = "sought-milter/milter.sock"
	return fmt.Sprintf(`set milter.listen = "unix:%s/%s" and write unix:%[2]s in smtpd_milters, `+
		`as contrib/postfix/unix-socket does; or use inet:127.0.0.1:8894 in both`,
		c.Param("queue_directory"), socket)
}

// checkAddress checks that the address which a door has leads it to the milter.
func (r *review) checkAddress(d door, m milter) {
	rename := r.replace(d, milter{address: r.nameFor(r.listen), options: m.options})
	named, ours := socket.Path(m.address), socket.Path(r.listen)
	if ours == "" {
		if strings.Contains(m.address, "@") {
			r.add(Fault, "milter-address", d.param+" has "+m.address+", which is Sendmail's way to write it", rename)
		}
		return
	}
	queue := filepath.Clean(r.Param("queue_directory"))
	way := Way{Top: queue, Socket: filepath.Join(queue, named)}
	if !d.caller.Chrooted && filepath.IsAbs(named) {
		way = Way{Top: "/", Socket: named}
	}
	if socket.SamePath(way.Socket, ours) && (!d.caller.Chrooted || r.inQueue(way.Socket) != "") {
		r.Ways = append(r.Ways, way)
		return
	}
	why := "it is not chrooted"
	if d.caller.Chrooted {
		why = "it is chrooted in " + queue
	}
	text := fmt.Sprintf("Postfix's %s cannot find the socket as unix:%s, because %s", d.caller.Command, named, why)
	if r.outOfReach(d.caller) {
		r.advise(Fault, "socket-chroot", text, r.moveSocket())
	} else {
		r.add(Fault, "socket-chroot", text, rename)
	}
}
