package setup

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/sought-milter/sought-milter/cmd/sought-milter/internal/postfix"
)

// set gives a key of our own settings a value, written as TOML.
func (s *session) set(key, value string) error {
	content, err := s.draft.Content(s.ConfigFile)
	if err != nil {
		return err
	}
	content, old, written := withKey(content, key, value)
	if written == "" {
		return fmt.Errorf("%s is written in a form that setup cannot edit; set %s = %s there yourself, "+
			"and run setup again", s.ConfigFile, key, value)
	}
	s.record(postfix.Edit{File: s.ConfigFile, Old: old, New: written})
	return s.draft.Write(s.ConfigFile, content)
}

// withKey sets a key that is absent, empty or false, or adds to its list. It changes
// one line and returns that, so comments stay. It does not parse the file itself,
// but tries each likely place until the library reads the result as meant.
func withKey(content, key, value string) (edited, oldLine, newLine string) {
	section, name, _ := strings.Cut(key, ".")
	mark := ""
	if rest, ok := strings.CutPrefix(content, "\uFEFF"); ok {
		mark, content = "\uFEFF", rest
	}
	cr := ""
	if strings.Contains(content, "\r\n") {
		cr = "\r"
	}
	lines := strings.Split(content, "\n")
	before := valueOf(content, section, name)
	try := func(lines []string) bool {
		edited = strings.Join(lines, "\n")
		after := valueOf(edited, section, name)
		edited = mark + edited
		return after != "" && after != before
	}

	setting := regexp.MustCompile(`\b(` + name + `["']?\s*=\s*)(\[\s*\]|\[|""|''|false)`)
	for i, line := range lines {
		if at := setting.FindStringSubmatchIndex(line); at != nil {
			replacement := value
			if line[at[4]:at[5]] == "[" {
				replacement = strings.TrimSuffix(value, "]") + ", "
			}
			newLine = line[:at[4]] + replacement + line[at[5]:]
			if try(slices.Replace(slices.Clone(lines), i, i+1, newLine)) {
				return edited, line, newLine
			}
		}
	}

	// Best is below the sample file's own line for the key, and next below the section's.
	newLine = name + " = " + value + cr
	for _, anchor := range []string{`^\s*#\s*` + name + `\s*=`, `^\s*\[\s*["']?` + section + `["']?\s*\]`} {
		re := regexp.MustCompile(anchor)
		for i, line := range lines {
			if re.MatchString(line) && try(slices.Insert(slices.Clone(lines), i+1, newLine)) {
				return edited, "", newLine
			}
		}
	}
	// TOML forbids a header for a section that dotted keys have begun.
	if regexp.MustCompile(`(?m)^\s*` + section + `\s*[.=]`).MatchString(content) {
		if newLine = section + "." + newLine; !strings.Contains(content, "{") && try(slices.Insert(lines, 0, newLine)) {
			return edited, "", newLine
		}
	} else if try(append(lines, "["+section+"]"+cr, newLine, "")) {
		return edited, "", newLine
	}
	return "", "", ""
}

// valueOf returns a key's value in some form, or "" if the file has none or is bad.
func valueOf(content, section, name string) string {
	var file map[string]any
	_, err := toml.Decode(content, &file)
	if keys, _ := file[section].(map[string]any); err == nil && keys[name] != nil {
		return fmt.Sprintf("%#v", keys[name])
	}
	return ""
}

func quoted(text string) string {
	written, _ := toml.Marshal(text) // any string can be
	return string(written)
}

func list(items ...string) string {
	written, _ := toml.Marshal(items)
	return string(written)
}
