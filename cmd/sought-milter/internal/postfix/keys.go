package postfix

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

// Keys lists a table. That fails for patterns, and for a database or a directory, which only answer questions.
func (c *Config) Keys(ctx context.Context, table string) ([]string, error) {
	table = strings.TrimPrefix(table, "proxy:")
	if table == "unix:passwd.byname" {
		return accounts(ctx)
	}
	listing, _, err := c.Run(ctx, "postmap", "", "-s", "--", table)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be listed", table)
	}
	var keys []string
	for line := range strings.Lines(listing) {
		key, _, _ := strings.Cut(line, "\t")
		// A table of aliases has these for its own use.
		if key != "@" && !strings.HasPrefix(key, "YP_") {
			keys = append(keys, strings.ToLower(key))
		}
	}
	return keys, nil
}

// remoteAccounts finds a source in nsswitch.conf(5) that need not list all its users.
var remoteAccounts = regexp.MustCompile(`(?m)^passwd:[^#\n]*\b(sss|ldap|winbind|nis|mysql|pgsql)\b`)

// accounts returns the names of this machine's users.
func accounts(ctx context.Context) (names []string, err error) {
	passwd, err := exec.CommandContext(ctx, "getent", "passwd").Output()
	if err != nil {
		return nil, fmt.Errorf("getent passwd: %w", err)
	}
	for line := range strings.Lines(string(passwd)) {
		name, _, _ := strings.Cut(line, ":")
		names = append(names, strings.ToLower(name))
	}
	sources, _ := os.ReadFile("/etc/nsswitch.conf") // with none, there is only /etc/passwd
	remote := remoteAccounts.FindSubmatch(sources)
	if remote != nil {
		return names, fmt.Errorf("the users in %s cannot be listed", remote[1])
	}
	return names, nil
}
