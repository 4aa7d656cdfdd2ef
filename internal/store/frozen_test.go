package store_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/evidence/verdict"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/store"
)

// A frozen is a folder of testdata: a store and its backup, as the build that
// brought in their format wrote them, and that build's JSON output about them.
// e2e/freeze_test.go makes one. Once its format is released, it never changes.
type frozen struct {
	*testing.T
	dir string
}

func TestFrozenStoresOpenWhole(t *testing.T) {
	dirs, _ := filepath.Glob("testdata/format*")
	for _, dir := range dirs {
		t.Run(filepath.Base(dir)+"/store", func(t *testing.T) {
			f, state := frozen{t, dir}, t.TempDir()
			f.must(os.WriteFile(filepath.Join(state, "sought.db"), f.unpack("sought.db.gz"), 0o600))
			f.check(state)
		})
		t.Run(filepath.Base(dir)+"/backup", func(t *testing.T) {
			f, state := frozen{t, dir}, t.TempDir()
			f.must(store.Restore(state, bytes.NewReader(f.unpack("backup.gz")), service.StoreOptions()))
			f.check(state)
		})
	}
}

func (f frozen) check(state string) {
	status := lines[service.Status](f, "status.jsonl")[0]
	cfg, err := config.Load(filepath.Join(f.dir, "settings.toml"))
	f.must(err)
	st, err := service.OpenStore(state)
	f.must(err)
	// The clock stands where it did, so that nothing expires as the fixture ages.
	s, err := service.New(st, cfg, slog.New(slog.DiscardHandler), func() time.Time { return status.LastMined })
	f.must(err)
	defer func() { f.must(s.Close()) }()

	for _, kind := range []store.Kind{store.Spam, store.Ham, store.Held, store.Forgotten, store.Ban, store.Approval, store.Lifted} {
		n := 0
		f.must(st.Each(kind, func(*store.Record) error { n++; return nil }))
		if n == 0 {
			f.Errorf("there is no record of the kind %s", kind)
		}
	}
	f.checkStatus(s, status)
	f.checkLists(s)
	f.checkHistory(s)
	f.checkVerdicts(s, true)
	_, err = s.Rules.Mine()
	f.must(err)
	f.checkVerdicts(s, false)
}

func (f frozen) checkStatus(s *service.Service, want service.Status) {
	got, err := s.Monitor.Status()
	f.must(err)
	got.Daemon, got.StoreBytes, got.Warnings, got.Classes = want.Daemon, want.StoreBytes, want.Warnings, want.Classes // not stored
	same(f, "the status", got, want)
}

func (f frozen) checkLists(s *service.Service) {
	rules, err := s.Rules.List()
	f.must(err)
	bans, err := s.Rules.Bans()
	f.must(err)
	same(f, "the rules and bans", append(rules, bans...), lines[service.Rule](f, "rules.jsonl"))

	samples, err := s.Samples.List(service.SampleQuery{Kinds: []store.Kind{store.Spam, store.Ham, store.Held}})
	f.must(err)
	for i := range samples {
		samples[i].Authority = "" // the frozen listings have none
	}
	want := lines[service.Sample](f, "samples.jsonl")
	byID := func(a, b service.Sample) int { return strings.Compare(a.ID, b.ID) }
	slices.SortFunc(samples, byID)
	slices.SortFunc(want, byID)
	same(f, "the samples", samples, want)
}

func (f frozen) checkHistory(s *service.Service) {
	for _, want := range lines[service.Explanation](f, "explain.jsonl") {
		got, err := s.Explainer.Ref(want.Entry.Ref)
		f.must(err)
		same(f, "an entry of the history", got.Entry, want.Entry)
		same(f, "its evidence", got.Verdict, want.Verdict)
	}
}

// checkVerdicts leaves scores alone, which a later build may weigh otherwise. It
// may also mine rules with other edges, and so other IDs.
func (f frozen) checkVerdicts(s *service.Service, sameMatches bool) {
	var probes []mailbox.Message
	for m, err := range mailbox.Read([]string{filepath.Join(f.dir, "probes.mbox")}, nil, 1<<20) {
		f.must(err)
		probes = append(probes, m)
	}
	verdicts, err := s.Explainer.Scan(probes)
	f.must(err)
	gist := func(verdicts []*verdict.Verdict) (list []string) {
		for _, v := range verdicts {
			line := string(v.Label)
			if sameMatches && len(v.Matches) > 0 {
				line += " " + v.Matches[0].ID
			}
			list = append(list, line)
		}
		return list
	}
	same(f, "the verdicts", gist(verdicts), gist(lines[*verdict.Verdict](f, "scan.jsonl")))
}

func (f frozen) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f frozen) read(name string) []byte {
	content, err := os.ReadFile(filepath.Join(f.dir, name))
	f.must(err)
	return content
}

func (f frozen) unpack(name string) []byte {
	r, err := gzip.NewReader(bytes.NewReader(f.read(name)))
	f.must(err)
	content, err := io.ReadAll(r)
	f.must(err)
	return content
}

// lines decodes a file with a JSON value on each line.
func lines[T any](f frozen, name string) (list []T) {
	for line := range bytes.Lines(f.read(name)) {
		var value T
		f.must(json.Unmarshal(line, &value))
		list = append(list, value)
	}
	if len(list) == 0 {
		f.Fatalf("%s is empty", name)
	}
	return list
}

// same compares values as JSON has them, with every time in UTC.
func same[T any](f frozen, what string, got, want T) {
	f.Helper()
	gotJSON, err := json.Marshal(got)
	f.must(err)
	wantJSON, err := json.Marshal(want)
	f.must(err)
	if !slices.Equal(inUTC(gotJSON), inUTC(wantJSON)) {
		f.Errorf("%s: got\n%s\nwant\n%s", what, gotJSON, wantJSON)
	}
}

// inUTC splits JSON at its quotes, and rewrites the parts that are times.
func inUTC(encoded []byte) []string {
	parts := strings.Split(string(encoded), `"`)
	for i, part := range parts {
		if t, err := time.Parse(time.RFC3339Nano, part); err == nil {
			parts[i] = t.UTC().Format(time.RFC3339Nano)
		}
	}
	return parts
}
