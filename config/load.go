package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// Load returns the defaults overlaid with the TOML file at path, or the defaults
// alone if path is empty. Relative paths in the file are taken from its folder.
// The error has a line for each mistake, naming the file, the line and the key.
func Load(path string) (*Config, error) { return LoadWithEnv(path, nil) }

// LoadWithEnv is [Load], overlaid with an environment in the form of [os.Environ].
// A key's variable is SOUGHT_ and the key in capitals, with _ for the dot, such as
// SOUGHT_MILTER_LISTEN. Its value has no quotes, and a list has commas.
func LoadWithEnv(path string, environ []string) (*Config, error) {
	c := Default()
	l := loader{path: path, settings: c.settings(), found: map[string]toml.Primitive{}, fromEnv: map[string]bool{}}
	if path != "" {
		if err := l.file(); err != nil {
			return nil, err
		}
		dir, err := filepath.Abs(filepath.Dir(path))
		if err != nil {
			return nil, fmt.Errorf("read config %s: %w", path, err)
		}
		c.resolvePaths(dir)
	}
	l.environment(environ)
	for _, s := range l.settings {
		if err := s.check(); err != nil {
			l.fail(s.key, err)
		}
	}
	if _, err := c.TrapList(); err != nil {
		l.fail("traps.file", err)
	}
	if err := l.err(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Config) resolvePaths(dir string) {
	resolve := func(path string) string {
		if path == "" || filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(dir, path)
	}
	for _, p := range []*string{
		&c.State, &c.Traps.File, &c.Traps.Map, &c.Reports.Socket, &c.Cluster.KeyFile,
		&c.Follow.PasswordFile, &c.Follow.UsersFile, &c.Follow.CAFile,
	} {
		*p = resolve(*p)
	}
	for i, source := range c.Follow.Sources {
		if !strings.Contains(source, "://") {
			c.Follow.Sources[i] = resolve(source)
		}
	}
	if family, path, _ := strings.Cut(c.Milter.Listen, ":"); family == "unix" || family == "local" {
		c.Milter.Listen = family + ":" + resolve(path)
	}
}

func syntaxError(path, content string, err error) error {
	parse, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return fmt.Errorf("%s: %w", path, err)
	}
	message, line := parse.Message, parse.Position.Line
	if parse.LastKey != "" {
		message = parse.LastKey + ": " + message
	}
	if lines := strings.Split(content, "\n"); 0 < line && line <= len(lines) {
		switch _, written, _ := strings.Cut(lines[line-1], "="); {
		case strings.Contains(lines[line-1], "\u00a0"):
			message += "; the line has a no-break space, so type its spaces again"
		case strings.ContainsAny(written, "“”‘’"):
			message += "; use straight quotes"
		case strings.Contains(parse.Message, "escape"):
			message += "; put text with backslashes in 'single quotes'"
		case strings.TrimSpace(written) != "" && !strings.ContainsAny(written, `"'`) &&
			!strings.Contains(parse.Message, "already"):
			message += "; anything but a plain number, true or false goes in quotes"
		}
	}
	return fmt.Errorf("%s:%d: %s", path, line, message)
}

// A loader gathers all the mistakes of a file, so that one run shows them all.
type loader struct {
	path     string
	meta     toml.MetaData
	settings []setting
	found    map[string]toml.Primitive
	fromEnv  map[string]bool // by key
	mistakes []mistake
}

type mistake struct {
	name string // a key, or its variable
	path string // empty if the file is not at fault
	line int    // 0 if the file does not set the key
	err  error
}

func (l *loader) file() error {
	content, err := readText(l.path)
	if err != nil {
		return fmt.Errorf("read config: %w", err)
	}
	var top map[string]toml.Primitive
	if l.meta, err = toml.Decode(content, &top); err != nil {
		return syntaxError(l.path, content, err)
	}
	l.section("", top)
	return nil
}

func (l *loader) section(prefix string, entries map[string]toml.Primitive) {
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		key := prefix + toml.Key{name}.String()
		l.found[key] = entries[name]
		if err := l.entry(key, entries[name]); err != nil {
			l.fail(key, err)
		}
	}
}

func (l *loader) entry(key string, p toml.Primitive) error {
	var raw any
	if err := l.meta.PrimitiveDecode(p, &raw); err != nil {
		return err
	}
	if i := slices.IndexFunc(l.settings, func(s setting) bool { return s.key == key }); i >= 0 {
		return l.settings[i].set(raw)
	}
	_, isTable := raw.(map[string]any)
	known := slices.ContainsFunc(l.settings, func(s setting) bool { return strings.HasPrefix(s.key, key+".") })
	switch {
	case !known:
		return unknown(key, isTable, l.settings)
	case !isTable:
		return fmt.Errorf("is a section; write [%s] on a line, and its keys below", key)
	}
	var entries map[string]toml.Primitive
	if err := l.meta.PrimitiveDecode(p, &entries); err != nil {
		return err
	}
	l.section(key+".", entries)
	return nil
}

// fail keeps the first mistake of each key.
func (l *loader) fail(key string, err error) {
	m := mistake{name: key, path: l.path, err: err}
	if l.fromEnv[key] {
		m.name, m.path = variable(key), ""
	} else if p, ok := l.found[key]; ok {
		m.line = l.line(p)
	}
	if !slices.ContainsFunc(l.mistakes, func(o mistake) bool { return o.name == m.name }) {
		l.mistakes = append(l.mistakes, m)
	}
}

// line returns where p is set. The library gives positions only in errors, so
// this provokes one.
func (l *loader) line(p toml.Primitive) int {
	if parse, ok := errors.AsType[toml.ParseError](l.meta.PrimitiveDecode(p, new(refusal))); ok && parse.Position.Line > 0 {
		return parse.Position.Line
	}
	// A section that only a dotted key implies has no position, but that key has.
	var entries map[string]toml.Primitive
	line := 0
	if l.meta.PrimitiveDecode(p, &entries) == nil {
		for _, entry := range entries {
			if n := l.line(entry); line == 0 || n < line {
				line = n
			}
		}
	}
	return line
}

type refusal struct{}

func (*refusal) UnmarshalTOML(any) error { return errors.ErrUnsupported }

func (l *loader) err() error {
	slices.SortStableFunc(l.mistakes, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for _, m := range l.mistakes {
		where := m.name
		if m.line > 0 {
			where = fmt.Sprintf("%s:%d: %s", m.path, m.line, m.name)
		} else if m.path != "" {
			where = m.path + ": " + m.name
		}
		errs = append(errs, fmt.Errorf("%s: %w", where, m.err))
	}
	return errors.Join(errs...)
}
