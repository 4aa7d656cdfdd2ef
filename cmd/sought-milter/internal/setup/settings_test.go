package setup

import (
	"os"
	"strings"
	"testing"
)

func TestWithKeyChangesOneLine(t *testing.T) {
	for name, tt := range map[string]struct{ content, value, want string }{
		"an empty file":        {"", `"x"`, "\n[traps]\nfile = \"x\"\n"},
		"no last line end":     {"state = 'a'", `"x"`, "state = 'a'\n[traps]\nfile = \"x\"\n"},
		"below the section":    {"[ traps ] # ours\n[web]\n", `"x"`, "[ traps ] # ours\nfile = \"x\"\n[web]\n"},
		"below its own sample": {"[web]\n#file = 1\n[traps]\n# Why.\n#file = ''\n", `"x"`, "[web]\n#file = 1\n[traps]\n# Why.\n#file = ''\nfile = \"x\"\n"},
		"an empty value":       {"[web]\nfile = ''\n[traps]\n'file'='' # later\n", `"x"`, "[web]\nfile = ''\n[traps]\n'file'=\"x\" # later\n"},
		"false":                {"[traps]\n# file = false\nfile = false\n", "true", "[traps]\n# file = false\nfile = true\n"},
		"an empty list":        {"[traps]\nfile = [ ]\n", `["x"]`, "[traps]\nfile = [\"x\"]\n"},
		"a list on many lines": {"[traps]\nfile = [\n 'a', # first\n]\n", `["x"]`, "[traps]\nfile = [\"x\", \n 'a', # first\n]\n"},
		"dotted keys":          {"traps.discard = true\n[web]\n", `"x"`, "traps.file = \"x\"\ntraps.discard = true\n[web]\n"},
		"from Windows":         {"\uFEFF[traps]\r\n", `"x"`, "\uFEFF[traps]\r\nfile = \"x\"\r\n"},
		"within a string":      {"state = '''\n[traps]\n'''\n", `"x"`, "state = '''\n[traps]\n'''\n\n[traps]\nfile = \"x\"\n"},
		"an inline table":      {"traps = { discard = true }\n", `"x"`, ""},
		"UTF-16":               {"\xff\xfe[\x00", `"x"`, ""},
	} {
		if got, _, _ := withKey(tt.content, "traps.file", tt.value); got != tt.want {
			t.Errorf("%s: got %q, want %q", name, got, tt.want)
		}
	}
}

func TestWithKeyKeepsTheSampleFile(t *testing.T) {
	sample, err := os.ReadFile("../../../../config/sought-milter.toml")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"traps.file", "traps.map", "traps.trusted_relays", "senders.verify_dkim", "follow.sources"} {
		edited, _, line := withKey(string(sample), key, list(`a"b\`))
		if line == "" || strings.Replace(edited, "\n"+line+"\n", "\n", 1) != string(sample) {
			t.Errorf("%s: more changed than the line %q", key, line)
		}
	}
}
