package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
	"github.com/sought-milter/sought-milter/internal/mail/socket"
)

// SendmailConfig is where Sendmail's settings usually are.
const SendmailConfig = "/etc/mail/sendmail.cf"

// A sendmailFilter is an X line of sendmail.cf.
type sendmailFilter struct{ name, address, flags string }

// parseSendmail returns the filters that are defined, and the names of those that
// are called on every port or on some.
func parseSendmail(cf string) (filters []sendmailFilter, called []string) {
	unfolded := strings.NewReplacer("\n\t", " ", "\n ", " ").Replace(cf)
	everyPort := regexp.MustCompile(`(?i)^O\s+InputMailFilters\s*=(.*)`)
	onePort := regexp.MustCompile(`(?i)^O\s+DaemonPortOptions\s*=(?:.*,)?\s*I\w*=([^,]*)`)
	for line := range strings.Lines(unfolded) {
		if definition, ok := strings.CutPrefix(line, "X"); ok {
			filters = append(filters, parseFilter(definition))
		}
		for _, option := range []*regexp.Regexp{everyPort, onePort} {
			if m := option.FindStringSubmatch(line); m != nil {
				called = append(called, postfix.Split(strings.ReplaceAll(m[1], ";", ","))...)
			}
		}
	}
	return filters, called
}

func parseFilter(definition string) sendmailFilter {
	fields := strings.Split(definition, ",")
	f := sendmailFilter{name: strings.TrimSpace(fields[0])}
	for _, field := range fields[1:] {
		switch name, value, _ := strings.Cut(strings.TrimSpace(field), "="); {
		case strings.HasPrefix(name, "S"):
			if f.address = value; strings.HasPrefix(value, "/") {
				f.address = "unix:" + value
			}
		case strings.HasPrefix(name, "F"):
			f.flags = value
		}
	}
	return f
}

func (e *exam) checkSendmail(file string) {
	cf, err := os.ReadFile(file)
	if err != nil {
		e.add(Fault, "mta-unreadable", fmt.Sprintf("cannot read Sendmail's settings: %v", err),
			"run doctor as root, or name the file with --sendmail-config")
		return
	}
	const rebuild = ", then rebuild sendmail.cf and restart Sendmail"
	path := socket.Path(e.listen)
	filters, called := parseSendmail(string(cf))
	i := slices.IndexFunc(filters, func(f sendmailFilter) bool {
		return slices.Contains(called, f.name) &&
			(socket.SamePort(f.address, e.listen) || path != "" && socket.SamePath(socket.Path(f.address), path))
	})
	if i < 0 {
		address := "unix:" + path
		if host, port := socket.HostPort(e.listen); strings.Contains(host, ":") {
			address = "inet6:" + port + "@" + host
		} else if path == "" {
			address = "inet:" + port + "@" + host
		}
		e.add(Fault, "milter-missing", fmt.Sprintf("%s is not among the input mail filters in %s", e.listen, file),
			"add INPUT_MAIL_FILTER(`sought-milter', `S="+address+"') to sendmail.mc"+rebuild)
		return
	}

	f := filters[i]
	e.ok("sendmail", "Sendmail passes mail to the milter, as the filter %s", f.name)
	if cure := "take F=" + f.flags + " out of the filter's line in sendmail.mc" + rebuild; strings.Contains(f.flags, "R") {
		e.add(Fault, "default-action", "the filter has F="+f.flags+", so mail bounces while the milter is down", cure)
	} else if strings.ContainsAny(f.flags, "T4") {
		e.add(Warning, "default-action", "the filter has F="+f.flags+", so mail is held up while the milter is down", cure)
	}
	for dir := filepath.Dir(path); path != "" && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if info, err := os.Stat(dir); err == nil && info.Mode().Perm()&0o002 != 0 {
			e.add(Fault, "socket-permissions", "Sendmail refuses a socket below "+dir+", which anyone can write to",
				"move the socket to /run/sought-milter/milter.sock, in milter.listen and in sendmail.mc"+rebuild)
			break
		}
	}
	if len(e.traps) > 0 {
		e.ok("traps-unchecked", "whether Sendmail accepts a trap is not checked; ask it with: sendmail -bv ADDRESS")
	}
}
