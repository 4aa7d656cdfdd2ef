// Package postfix reads a Postfix's settings, and finds what keeps its mail from
// the milter. Each trouble comes with the edits that cure it: doctor prints
// them, and setup applies them.
//
// All reading goes through postconf and postmap, so that Postfix's own rules of
// syntax, defaults and expansion apply.
package postfix

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// patience bounds each of Postfix's commands.
const patience = time.Minute

// Config is the configuration of one Postfix. A parameter goes by its name if it
// is in main.cf, and by service/type/name if it is in master.cf.
type Config struct {
	// Dir is the folder of main.cf, or empty for the usual one.
	Dir      string
	Services []Service

	expanded map[string]string // every parameter, with each $name replaced
	written  map[string]string // those that the files set, as they do
	copies   map[string]string // where a draft keeps the files that it has changed
}

// A Service is a line of master.cf.
type Service struct {
	Name, Kind, Command string
	Chrooted            bool
}

// Installed reports whether this machine has Postfix's commands.
func Installed() bool { return tool("postconf") != "" }

func tool(name string) string {
	// An ordinary user's PATH has no sbin.
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/usr/local/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return ""
}

// Run runs one of Postfix's commands on this configuration.
func (c *Config) Run(ctx context.Context, name, stdin string, args ...string) (stdout, stderr string, err error) {
	return run(ctx, c.Dir, name, stdin, args...)
}

func run(ctx context.Context, dir, name, stdin string, args ...string) (stdout, stderr string, err error) {
	path := tool(name)
	if path == "" {
		return "", "", fmt.Errorf("%s is not installed", name)
	}
	if dir != "" {
		args = append([]string{"-c", dir}, args...)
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

// Read reads the configuration in dir, or Postfix's usual one if dir is empty.
func Read(ctx context.Context, dir string) (c *Config, err error) {
	if dir = cmp.Or(dir, os.Getenv("MAIL_CONFIG")); dir != "" {
		if dir, err = filepath.Abs(dir); err != nil {
			return nil, err
		}
	}
	c = &Config{Dir: dir}
	return c, c.read(ctx, dir)
}

func (c *Config) read(ctx context.Context, dir string) error {
	output := map[string]string{}
	for _, flags := range []string{"-x", "-xP", "-n", "-P", "-M"} {
		var err error
		if output[flags], _, err = run(ctx, dir, "postconf", "", flags); err != nil {
			return fmt.Errorf("cannot read Postfix's settings: %w", err)
		}
	}
	expanded := output["-x"] + output["-xP"]
	if dir != c.Dir { // a draft, whose $config_directory stands for the real one
		expanded = strings.ReplaceAll(expanded, dir, c.Param("config_directory"))
	}
	c.expanded, c.written, c.Services = parameters(expanded), parameters(output["-n"]+output["-P"]), nil
	for line := range strings.Lines(output["-M"]) {
		if f := strings.Fields(line); len(f) >= 8 { // master(5)
			chrooted := f[4] == "y" || f[4] == "-" && c.Param("compatibility_level") == "0"
			c.Services = append(c.Services, Service{Name: f[0], Kind: f[1], Command: f[7], Chrooted: chrooted})
		}
	}
	return nil
}

func parameters(output string) map[string]string {
	params := map[string]string{}
	for line := range strings.Lines(output) {
		name, value, _ := strings.Cut(line, " =")
		params[name] = strings.TrimSpace(value)
	}
	return params
}

// Param returns a parameter's value, expanded.
func (c *Config) Param(name string) string { return c.expanded[name] }

// List returns the items of a parameter's value, expanded.
func (c *Config) List(name string) []string { return Split(c.Param(name)) }

func (s Service) key(param string) string { return s.Name + "/" + s.Kind + "/" + param }

// source returns the name of the place from which a service has a parameter.
func (c *Config) source(s Service, param string) string {
	if c.overrides(s, param) {
		return s.key(param)
	}
	return param
}

func (c *Config) overrides(s Service, param string) bool {
	_, found := c.written[s.key(param)]
	return found
}

// of returns a parameter as one service sees it.
func (c *Config) of(s Service, param string) string { return c.Param(c.source(s, param)) }

func (c *Config) has(s Service, param, item string) bool {
	return slices.Contains(Split(c.of(s, param)), item)
}

// Logs lists the files that Postfix logs to, rotated ones included.
func (c *Config) Logs() []string {
	patterns := []string{"/var/log/mail.log", "/var/log/maillog"}
	if file := c.Param("maillog_file"); file != "" {
		patterns = []string{file}
	}
	var logs []string
	for _, pattern := range patterns {
		if found, _ := filepath.Glob(pattern + "*"); !strings.HasPrefix(pattern, "/dev/") {
			logs = append(logs, found...)
		}
	}
	return logs
}

// Lookup asks a table for each key, and returns the values that it has. Stale
// means that the table was not rebuilt after an edit.
func (c *Config) Lookup(ctx context.Context, table string, keys ...string) (values map[string]string, stale bool, err error) {
	table = strings.TrimPrefix(table, "proxy:") // proxymap answers only while Postfix runs
	kind, name, _ := strings.Cut(table, ":")
	stdout, stderr, err := c.Run(ctx, "postmap", strings.Join(keys, "\n")+"\n", "-q", "-", "--",
		kind+":"+cmp.Or(c.copies[name], name))
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) { // 1 is "not found"
		return nil, false, fmt.Errorf("look up %s: %w", table, err)
	}
	values = map[string]string{}
	for line := range strings.Lines(stdout) {
		key, value, _ := strings.Cut(line, "\t")
		values[key] = strings.TrimSpace(value)
	}
	return values, strings.Contains(stderr, "older than source file"), nil
}

// Find returns the first value that any table of a parameter has for a key.
// A table that cannot be asked has none.
func (c *Config) Find(ctx context.Context, param, key string) (value string, found bool) {
	for _, table := range c.List(param) {
		values, _, _ := c.Lookup(ctx, table, key)
		if value, found = values[key]; found {
			break
		}
	}
	return value, found
}
