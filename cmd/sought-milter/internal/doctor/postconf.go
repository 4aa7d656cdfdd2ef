package doctor

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"
	"unicode"
)

// postfix is the configuration of one Postfix, with every $name expanded.
type postfix struct {
	dir      string            // as the admin named it, or empty
	params   map[string]string // main.cf's by name, and master.cf's by service/type/name
	services []daemonEntry
}

// A daemonEntry is a line of master.cf.
type daemonEntry struct {
	name, kind, command string
	chrooted            bool
}

// postfixTool returns the path of a command of Postfix, or "".
func postfixTool(name string) string {
	// An ordinary user's PATH has no sbin.
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/usr/local/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return ""
}

func (p *postfix) run(ctx context.Context, tool, stdin string, args ...string) (stdout, stderr string, err error) {
	path := postfixTool(tool)
	if path == "" {
		return "", "", fmt.Errorf("%s is not installed", tool)
	}
	if p.dir != "" {
		args = append([]string{"-c", p.dir}, args...)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var out, complaints strings.Builder
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = strings.NewReader(stdin), &out, &complaints, time.Second
	err = cmd.Run()
	if _, fatal, found := strings.Cut(complaints.String(), "fatal: "); found {
		err = errors.New(strings.TrimSpace(fatal))
	}
	return out.String(), complaints.String(), err
}

// readPostfix returns nil, with a finding, if Postfix's files cannot be read.
func (e *exam) readPostfix(ctx context.Context) *postfix {
	p := &postfix{dir: e.PostfixDir, params: map[string]string{}}
	var output [3]string
	for i, flags := range []string{"-x", "-xP", "-M"} {
		var err error
		if output[i], _, err = p.run(ctx, "postconf", "", flags); err != nil {
			e.add(Fault, "mta-unreadable", fmt.Sprintf("cannot read Postfix's settings: %v", err),
				"mend that, or name the MTA with --postfix-config DIR or --sendmail-config FILE")
			return nil
		}
	}
	for line := range strings.Lines(output[0] + output[1]) {
		name, value, _ := strings.Cut(line, " =")
		p.params[name] = strings.TrimSpace(value)
	}
	for line := range strings.Lines(output[2]) {
		if f := strings.Fields(line); len(f) >= 8 { // master(5)
			chrooted := f[4] == "y" || f[4] == "-" && p.params["compatibility_level"] == "0"
			p.services = append(p.services, daemonEntry{name: f[0], kind: f[1], command: f[7], chrooted: chrooted})
		}
	}
	return p
}

func (d daemonEntry) key(param string) string { return d.name + "/" + d.kind + "/" + param }

// param returns a parameter as one service sees it.
func (p *postfix) param(d daemonEntry, name string) string {
	if value, overridden := p.params[d.key(name)]; overridden {
		return value
	}
	return p.params[name]
}

func (p *postfix) list(name string) []string { return splitList(p.params[name]) }

// command returns a command line for this Postfix, for the admin to run.
func (p *postfix) command(tool, args string) string {
	if p.dir != "" {
		tool += " -c " + p.dir
	}
	return tool + " " + args
}

// set returns the commands that give a parameter a value.
func (p *postfix) set(name, value string) string {
	flag := "-e"
	if strings.Contains(name, "/") {
		flag, value = "-P", strings.ReplaceAll(value, ", ", ",") // master.cf splits at spaces
	}
	return p.command("postconf", fmt.Sprintf("%s '%s=%s'", flag, name, value)) + " && " + p.command("postfix", "reload")
}

// setFor is set for the place from which a service has the parameter.
func (p *postfix) setFor(d daemonEntry, name, value string) string {
	if _, overridden := p.params[d.key(name)]; overridden {
		name = d.key(name)
	}
	return p.set(name, value)
}

// splitList splits at commas and spaces, except within braces.
func splitList(value string) []string {
	var items []string
	depth, start := 0, 0
	for i, c := range value + " " {
		switch {
		case c == '{':
			depth++
		case c == '}':
			depth--
		case depth <= 0 && (c == ',' || unicode.IsSpace(c)):
			items, start = append(items, value[start:i]), i+len(string(c))
		}
	}
	return slices.DeleteFunc(items, func(item string) bool { return item == "" })
}
