package postfix

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Split splits a list at commas and spaces, except within braces.
func Split(value string) []string {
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

func unbrace(item string) string {
	if inner, ok := strings.CutPrefix(item, "{"); ok {
		return strings.TrimSpace(strings.TrimSuffix(inner, "}"))
	}
	return item
}

// compact writes a list without spaces, at which master.cf would split it.
func compact(list string) string {
	list = regexp.MustCompile(`\s*=\s*|\{\s+|\s+\}`).ReplaceAllStringFunc(list, strings.TrimSpace)
	return regexp.MustCompile(`[\s,]+`).ReplaceAllString(list, ",")
}

// items returns a list for editing: as it is written, but with each $name replaced
// that stands for an item which matters to the edit.
func (c *Config) items(param string, matters func(item string) bool) []string {
	written, isSet := c.written[param]
	if !isSet {
		return c.List(param)
	}
	var items []string
	for _, item := range Split(written) {
		if meaning := c.meaning(item); slices.ContainsFunc(meaning, matters) {
			items = append(items, meaning...)
		} else {
			items = append(items, item)
		}
	}
	// A $name within an item, or with a condition, can hide one too.
	if slices.ContainsFunc(c.List(param), func(item string) bool { return matters(item) && !slices.Contains(items, item) }) {
		return c.List(param)
	}
	return items
}

// meaning returns the items that a $name stands for, and nil for any other item.
func (c *Config) meaning(item string) []string {
	if name, ok := strings.CutPrefix(item, "$"); ok {
		return c.List(strings.Trim(name, "{}()"))
	}
	return nil
}

func without(items []string, unwanted func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(items), unwanted)
}
