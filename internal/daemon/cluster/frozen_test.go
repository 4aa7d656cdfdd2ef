package cluster

import (
	"bytes"
	"encoding/base64"
	"os"
	"strings"
	"testing"
	"time"
)

// A frozenEntry is a line of testdata/format1.txt: a stream, a field and a value
// in base64. The file is what two daemons of the first release wrote to Redis, as
// mx1 learned, forgot, banned, unbanned and approved, and mx2 then joined it. Hosts
// are upgraded one at a time, so it never changes.
type frozenEntry struct {
	stream string
	sealed []byte
	message
}

func frozenEntries(t *testing.T, n *Node) (entries []frozenEntry) {
	t.Helper()
	content, err := os.ReadFile("testdata/format1.txt")
	must(t, err)
	for line := range strings.Lines(string(content)) {
		words := strings.Fields(line)
		e := frozenEntry{stream: words[0]}
		e.sealed, err = base64.StdEncoding.DecodeString(words[2])
		must(t, err)
		e.message, err = n.open(e.stream, e.sealed)
		must(t, err)
		if words[1] != field || e.stream != logStream && !strings.HasPrefix(e.stream, lanePrefix) || e.Version != n.version {
			t.Fatalf("an entry of version %v in field %s of %s would be passed over", e.Version, words[1], e.stream)
		}
		entries = append(entries, e)
	}
	return entries
}

func TestFrozenEntriesAreWrittenAgainByteForByte(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		h := s.host().start()
		h.stop()
		for _, e := range frozenEntries(t, h.node) {
			if e.Number > 0 {
				records, err := e.records()
				must(t, err)
				e.body = nil
				for _, r := range records {
					portable, err := r.AppendBinary(nil)
					must(t, err)
					e.body = appendRecord(e.body, portable)
				}
			}
			h.node.run = e.Run
			sealed, err := h.node.seal(e.stream, e.message)
			must(t, err)
			got, err := h.node.key.open(e.stream, sealed)
			must(t, err)
			if want, _ := h.node.key.open(e.stream, e.sealed); !bytes.Equal(got, want) {
				t.Errorf("wrote\n%q\nfor\n%q", got, want)
			}
		}
	})
}

func TestAHostGetsInSyncWithAFrozenPeer(t *testing.T) {
	simulate(t, func(t *testing.T, s *site) {
		time.Sleep(time.Until(time.Date(2026, 12, 22, 0, 0, 0, 0, time.UTC))) // the day after
		h := s.host()
		h.name = "new"
		var inventory []byte // the longest, which is mx1's
		for _, e := range frozenEntries(t, h.start().node) {
			switch {
			case e.stream == logStream:
				s.redis.with(func() { s.redis.put(logStream, e.sealed) })
			case e.Ask == nil:
				records, err := e.records()
				must(t, err)
				_, err = h.Replica.Merge(records)
				must(t, err)
			case len(e.body) > len(inventory):
				inventory = e.body
			}
		}
		pass(time.Second)

		h.want(6, 2)
		h.wantWarnings()
		if peers := h.node.Status().Peers; len(peers) != 2 || !peers[0].InSync || !peers[1].InSync {
			t.Errorf("want two peers in sync, got %+v", peers)
		}
		ask, err := takeInventory(t.Context(), h.store, window{})
		if must(t, err); !bytes.Equal(ask.body, inventory) {
			t.Errorf("it lists its records as\n%x\nand its peer as\n%x", ask.body, inventory)
		}
	})
}
