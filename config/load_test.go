package config

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func writeFile(tb testing.TB, dir, name, content string) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func mustLoad(tb testing.TB, dir, content string) *Config {
	tb.Helper()
	c, err := Load(writeFile(tb, dir, "c.toml", content))
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func written(tb testing.TB, c *Config) string {
	tb.Helper()
	var b bytes.Buffer
	if err := c.Write(&b); err != nil {
		tb.Fatal(err)
	}
	return b.String()
}

func TestTheSampleFileShowsEveryDefault(t *testing.T) {
	data, err := os.ReadFile("sought-milter.toml")
	if err != nil {
		t.Fatal(err)
	}
	sample := string(data)
	uncommented := regexp.MustCompile(`(?m)^#(\w)`).ReplaceAllString(sample, "$1")
	for _, content := range []string{sample, uncommented} {
		if got := mustLoad(t, t.TempDir(), content); !reflect.DeepEqual(got, Default()) {
			t.Errorf("the sample gives\n%s", written(t, got))
		}
	}
	lines := regexp.MustCompile(`(?m)^[^#\n].*`)
	if got, want := lines.FindAllString(uncommented, -1), lines.FindAllString(written(t, Default()), -1); !slices.Equal(got, want) {
		t.Errorf("the sample has\n%q\nwant\n%q", got, want)
	}
	if bare := regexp.MustCompile(`(?m)^(?:[^#\n].*)?\n#\w.*`).FindString(sample); bare != "" {
		t.Errorf("no comment explains %q", bare)
	}
}

func TestEveryFieldHasTheKeyOfItsName(t *testing.T) {
	c := new(Config)
	fields := map[string]reflect.Value{}
	for section, v := range reflect.ValueOf(c).Elem().Fields() {
		if v.Kind() != reflect.Struct {
			fields[strings.ToLower(section.Name)] = v
			continue
		}
		for f, v := range v.Fields() {
			fields[strings.ToLower(section.Name+"."+f.Name)] = v
		}
	}
	if len(fields) != len(c.settings()) {
		t.Errorf("%d fields have %d keys", len(fields), len(c.settings()))
	}
	for _, s := range c.settings() {
		f := fields[strings.ReplaceAll(s.key, "_", "")]
		wasZero := f.IsZero()
		accepted := slices.ContainsFunc([]any{true, int64(1), "1s", "1", []any{"::1"}}, func(raw any) bool { return s.set(raw) == nil })
		if !wasZero || !accepted || f.IsZero() {
			t.Errorf("%s does not set the field of that name", s.key)
		}
	}
}

func TestMistakesAreNamedByLineAndKey(t *testing.T) {
	for _, tt := range []struct{ content, want string }{
		{"[traps]\nadresses = []", "2: traps.adresses: unknown key; did you mean addresses?"},
		{"[samples]\nMax-Spam = 1", "2: samples.Max-Spam: unknown key; did you mean max_spam?"},
		{"[milter]\n\naction = 'tag'", "3: milter.action: unknown key; did you mean action under [verdict]?"},
		{"[log]\nstate = 'x'", "2: log.state: unknown key; did you mean state, above the first section?"},
		{"\n[trap]\nfile = 'x'", "2: trap: unknown section; did you mean [traps]?"},
		{"\nlimit.connections = 1", "2: limit: unknown section; did you mean [limits]?"},
		{"zzzzzz = 1", "1: zzzzzz: unknown key; `sought-milter config print`"},
		{"traps = ['a@example.org']", "1: traps: is a section"},
		{"[traps]\naddresses = 'a@example.org'", "2: traps.addresses: needs a list"},
		{"[traps]\naddresses = ['nobody']", `2: traps.addresses: address "nobody"`},
		{"[traps]\ndiscard = 'yes'", "2: traps.discard: needs true or false"},
		{"[traps]\nfile = 'missing'", "2: traps.file: read traps: open "},
		{"[traps]\ntrusted_relays = ['10.0.0.1/8']", `2: traps.trusted_relays: "10.0.0.1/8" has host bits set`},
		{"[reports]\nspam = ['a@example.org']\nham = ['A@example.org']", "3: reports.ham: \"A@example.org\" is in reports.spam too"},
		{"[samples]\nmax_ham = 1_000_001", "2: samples.max_ham: must be at most 1000000"},
		{"[samples]\nmax_ham = 20.000", "2: samples.max_ham: needs a whole number"},
		{"[samples]\nmax_ham_age = 90", "2: samples.max_ham_age: needs a number and a unit"},
		{"[mining]\nevery = '0s'", "2: mining.every: must be at least"},
		{"[mining]\nmin_hit_rate = nan", "2: mining.min_hit_rate: must be at least 0"},
		{"[verdict]\nsuspect = 6", "2: verdict.suspect: must be at most verdict.spam"},
		{"[verdict]\nspam = 2", " verdict.suspect: must be at most verdict.spam, which is 2, not 3"},
		{"[verdict]\naction = 'drop'", `2: verdict.action: must be "tag", "quarantine" or "reject", not "drop"`},
		{"[milter]\nsocket_mode = 660", "2: milter.socket_mode: needs octal digits in quotes"},
		{"[milter]\nlisten = '127.0.0.1:8894'", "2: milter.listen: \"127.0.0.1:8894\" is not inet:HOST:PORT"},
		{"[web]\nlisten = 'localhost'", "2: web.listen: "},
		{"[cluster]\nurl = 'redis://u:se/cret@h'", "2: cluster.url: is not a valid URL"},
		{"[mining]\nevery = 5m", "goes in quotes"},
		{"state =\u00a0'x'", "no-break space"},
		{"[log]\nlevel = “info”", "use straight quotes"},
		{"[traps]\naddresses = [\"/\\d/\"]", "'single quotes'"},
		{"[log]\nlevel = 'info'\nlevel = 'warn'", "3: "},
		{"\n# caf\xe9", "2: not UTF-8"},
		{"[log]\nlevel = 'x'\nformat = 'y'", "\"x\"\nc.toml:3: log.format"},
	} {
		t.Run(tt.want, func(t *testing.T) {
			dir := t.TempDir()
			_, err := Load(writeFile(t, dir, "c.toml", tt.content))
			if err == nil {
				t.Fatal("no error")
			}
			got := strings.ReplaceAll(err.Error(), dir+"/", "")
			if !strings.Contains(got, "c.toml:") || !strings.Contains(got, tt.want) || strings.Contains(got, "cret") {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestFilesAreReadHoweverTheyWereSaved(t *testing.T) {
	utf16 := func(order unicode.Endianness) func(string) string {
		return func(s string) string {
			s, _ = unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(s)
			return s
		}
	}
	for name, save := range map[string]func(string) string{
		"BOM":      func(s string) string { return "\uFEFF" + s },
		"CRLF":     strings.NewReplacer("\n", "\r\n").Replace,
		"CR":       strings.NewReplacer("\n", "\r").Replace,
		"UTF-16LE": utf16(unicode.LittleEndian),
		"UTF-16BE": utf16(unicode.BigEndian),
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			writeFile(t, dir, "traps", save("zoë@example.org\n# old staff\n\n  @dead.example\t# sold\n/^a#b@/"))
			got, err := mustLoad(t, dir, save("[traps]\naddresses = ['é@example.org']\nfile = 'traps'\n")).TrapList()
			if want := []string{"é@example.org", "zoë@example.org", "@dead.example", "/^a#b@/"}; err != nil || !slices.Equal(got, want) {
				t.Errorf("TrapList = %q, %v", got, err)
			}
		})
	}
}

func TestABadTrapIsNamedByFileAndLine(t *testing.T) {
	c := Default()
	c.Traps.File = writeFile(t, t.TempDir(), "traps", "a@example.org\r\n\r\nexample.org\r\n")
	if _, err := c.TrapList(); err == nil || !strings.HasPrefix(err.Error(), c.Traps.File+`:3: address "example.org"`) {
		t.Errorf("got %v", err)
	}
}

func TestRelativePathsStartAtTheFile(t *testing.T) {
	dir := t.TempDir()
	c := mustLoad(t, dir, "state = 's'\nmilter.listen = 'unix:m'\nreports.socket = '/run/r'\ncluster.key_file = './k'")
	got := []string{c.State, c.Milter.Listen, c.Reports.Socket, c.Cluster.KeyFile, c.Traps.File}
	if want := []string{dir + "/s", "unix:" + dir + "/m", "/run/r", dir + "/k", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestValidateSeesChangedFields(t *testing.T) {
	c, err := Load("")
	if err != nil || c.Validate() != nil {
		t.Fatalf("the defaults are not valid: %v, %v", err, c.Validate())
	}
	c.Traps.Addresses = []string{"nobody"}
	if err := c.Validate(); err == nil || !strings.HasPrefix(err.Error(), "traps.addresses: ") {
		t.Errorf("got %v", err)
	}
}

func TestWriteHidesPasswords(t *testing.T) {
	for url, want := range map[string]string{
		"redis://host:6379/0":                       "redis://host:6379/0",
		"rediss://ann:se@cret@host:6379":            "rediss://ann:xxxxx@host:6379",
		"redis://:secret@host":                      "redis://:xxxxx@host",
		"redis://secret@host":                       "redis://xxxxx@host",
		"redis://host?master_name=m&password=s@t&a": "redis://host?master_name=m&password=xxxxx&a",
	} {
		c := Default()
		c.Cluster.URL = url
		if got := mustLoad(t, t.TempDir(), written(t, c)).Cluster.URL; got != want || c.Cluster.URL != url {
			t.Errorf("%s was written as %s", url, got)
		}
	}
}

func FuzzWhatLoadsIsWrittenBack(f *testing.F) {
	f.Add(`traps.addresses = ['/^a\d"/', "@example.org"]
exempt.networks = ["::1", "10.0.0.0/8"]
mining = {every = "1d1ms", min_hit_rate = 0.25, stock_phrases = ["a\nb"]}
limits.message_size = 123457`)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, content string) {
		c, err := Load(writeFile(t, dir, "fuzz.toml", content))
		if err != nil {
			return
		}
		c.Cluster.URL = ""
		if again := mustLoad(t, dir, written(t, c)); !reflect.DeepEqual(c, again) {
			t.Errorf("%+v came back as %+v", c, again)
		}
	})
}
