package store

import (
	"io"
	"testing"
)

// BenchmarkFullStore works on a durable store at the default limits: 100,000
// ham and 20,000 spam.
func BenchmarkFullStore(b *testing.B) {
	dir, o := b.TempDir(), Options{WordsVersion: 1}
	s, err := Open(dir, o)
	must(b, err)
	defer func() { must(b, s.Close()) }()
	content, n := 0, 0
	for ; n < 120_000; n += 500 {
		kind := Ham
		if n >= 100_000 {
			kind = Spam
		}
		records := samples(kind, n, n+500)
		must(b, s.Commit(Change{Put: records}))
		for _, r := range records {
			content += r.Size()
		}
	}
	file, _, err := s.Size()
	must(b, err)

	run := func(name string, fn func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(b, fn())
			}
		})
	}
	b.Run("Open", func(b *testing.B) {
		for b.Loop() {
			must(b, s.Close())
			s, err = Open(dir, o)
			must(b, err)
		}
		b.ReportMetric(float64(file)/1e6, "file-MB")
		b.ReportMetric(100*float64(content)/float64(file), "%-filled")
	})
	run("Each", func() error {
		ignore := func(*Record) error { return nil }
		if err := s.Each(Ham, ignore); err != nil {
			return err
		}
		return s.Each(Spam, ignore)
	})
	run("Backup", func() error { return s.Backup(io.Discard) })
	run("Compact", s.Compact)
	commit := func(count int) func() error {
		return func() error {
			n += count
			return s.Commit(Change{Put: samples(Ham, n-count, n)})
		}
	}
	run("Commit1", commit(1))
	run("Commit500", commit(500))
}
