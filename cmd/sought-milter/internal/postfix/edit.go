package postfix

import (
	"fmt"
	"slices"
	"strings"
)

// An Edit changes a parameter, or some lines of a file.
type Edit struct {
	Param string `json:"param,omitempty"`
	File  string `json:"file,omitempty"`
	// Table is the type of the table that postmap makes of File, if it makes one.
	Table string `json:"table,omitempty"`
	Old   string `json:"old"`
	New   string `json:"new"`
	// Added means that the parameter was not set before, and Removed that it is not after.
	Added   bool `json:"added,omitempty"`
	Removed bool `json:"-"`
}

// set returns the edit that gives a parameter a list of items.
func (c *Config) set(param string, items ...string) Edit {
	old, isSet := c.written[param]
	value := strings.Join(items, ", ")
	if strings.Contains(param, "/") {
		value = compact(value)
	}
	return Edit{Param: param, Old: old, New: value, Added: !isSet}
}

// Add returns the edit that puts an item last in a list, or else first.
func (c *Config) Add(param, item string, last bool) Edit {
	items := c.items(param, func(string) bool { return false })
	if last {
		return c.set(param, append(items, item)...)
	}
	return c.set(param, slices.Insert(items, 0, item)...)
}

// FileOf returns the file that an edit changes.
func (c *Config) FileOf(e Edit) string {
	switch {
	case e.Param == "":
		return e.File
	case strings.Contains(e.Param, "/"):
		return c.Path("master.cf")
	}
	return c.Path("main.cf")
}

// flags returns postconf's flags to set the edit's parameter, and to unset it.
func (e Edit) flags() (set, unset string) {
	if strings.Contains(e.Param, "/") {
		return "-P", "-PX"
	}
	return "-e", "-X"
}

// Command returns a command line for this Postfix, for the admin to run.
func (c *Config) Command(name, args string) string {
	if c.Dir != "" {
		name += " -c " + c.Dir
	}
	return name + " " + args
}

// byHand says how an admin makes the edits.
func (c *Config) byHand(edits []Edit) string {
	var prose, commands []string
	for _, e := range edits {
		if flag, _ := e.flags(); e.Param != "" {
			commands = append(commands, c.Command("postconf", fmt.Sprintf("%s '%s=%s'", flag, e.Param, e.New)))
			continue
		}
		prose = append(prose, fmt.Sprintf("write %q in %s, then: ", e.New, e.File))
		if e.Table != "" {
			commands = append(commands, c.Command("postmap", e.Table+":"+e.File))
		}
	}
	return strings.Join(prose, "") + strings.Join(append(commands, c.Command("postfix", "reload")), " && ")
}
