package cluster

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/store"
)

// formatVersion covers the messages and the portable form of records. Every
// format must keep the sealing and the fields version, run and beat.name, so
// that hosts can tell another version from another key.
const formatVersion = 1

// A version is what two hosts must agree on to share records. Ham has no text to
// hash again, so hashes of another word splitting are useless.
type version struct {
	Format int `json:"format"`
	Words  int `json:"words"`
}

// A message is the content of an entry: a line of JSON, then the body.
type message struct {
	Version version `json:"version"`
	Run     string  `json:"run"`

	// Number is set when the body is records. It counts such entries: those of
	// the run in the log, and those of the repair in a lane.
	Number uint64     `json:"number,omitempty"`
	Beat   *heartbeat `json:"beat,omitempty"`
	Ask    *request   `json:"ask,omitempty"` // opens a lane; the body is an inventory
	End    *holdings  `json:"end,omitempty"` // ends a lane, with what the asker now has

	body []byte
}

// A heartbeat is a host's account of itself.
type heartbeat struct {
	Count       uint64        `json:"count"` // rises, so that a replayed one is known
	Name        string        `json:"name"`
	Spam        int           `json:"spam"`
	Ham         int           `json:"ham"`
	Fingerprint uint64        `json:"fingerprint"`
	Mining      uint64        `json:"mining"` // a hash of those settings
	Outbox      int           `json:"outbox"`
	Lag         time.Duration `json:"lag"`
	Holdings    holdings      `json:"holdings"`
	Repair      repair        `json:"repair,omitzero"`
}

// holdings says what a host has merged.
type holdings struct {
	Window window            `json:"window"`
	Have   map[string]uint64 `json:"have"` // by run: all its entries up to this number
}

// A repair is one that a host is waiting for.
type repair struct {
	From string `json:"from"` // the run that is to answer
	Lane string `json:"lane"` // the stream, named at random so that no old answer fits
}

// seal signs m as this node's and makes it an entry of the stream.
func (n *Node) seal(stream string, m message) ([]byte, error) {
	m.Version, m.Run = n.version, n.run
	head, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	return n.key.seal(stream, slices.Concat(head, []byte("\n"), m.body))
}

func (n *Node) open(stream string, sealed []byte) (message, error) {
	plain, err := n.key.open(stream, sealed)
	if err != nil {
		return message{}, err
	}
	head, body, _ := bytes.Cut(plain, []byte("\n"))
	m := message{body: body}
	// Another version's fields may have other types. The rest is still decoded.
	if err := json.Unmarshal(head, &m); err != nil && (m.Version == n.version || m.Version == version{}) {
		return message{}, fmt.Errorf("decode an entry: %w", err)
	}
	return m, nil
}

// appendRecord adds the portable form of a record to a body, after its length.
func appendRecord(body, record []byte) []byte {
	return append(binary.AppendUvarint(body, uint64(len(record))), record...)
}

func (m message) records() ([]*store.Record, error) {
	var records []*store.Record
	for body := m.body; len(body) > 0; {
		size, n := binary.Uvarint(body)
		if n <= 0 || size > uint64(len(body)-n) {
			return nil, errors.New("decode an entry: a record is cut short")
		}
		r := new(store.Record)
		if err := r.UnmarshalBinary(body[n:][:size]); err != nil {
			return nil, err
		}
		records, body = append(records, r), body[n:][size:]
	}
	return records, nil
}
