package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"
)

const (
	timeSize     = 12
	checksumSize = 4
	fixedSize    = len(ID{}) + 1 + 1 + 8 + timeSize // ID, kind, mixed, stamp, time
)

var errMalformed = errors.New("malformed record")

// AppendBinary appends the portable form of r: a version byte, the fields with
// their hashes unkeyed, and a checksum.
func (r *Record) AppendBinary(b []byte) ([]byte, error) {
	if err := r.validate(); err != nil {
		return b, err
	}
	start := len(b)
	b = r.encode(append(b, formatVersion), nil)
	return binary.BigEndian.AppendUint32(b, checksum(0, b[start:])), nil
}

// UnmarshalBinary reads what AppendBinary wrote. It keeps no reference to data
// and leaves r alone on failure.
func (r *Record) UnmarshalBinary(data []byte) error {
	end := len(data) - checksumSize
	if end < 1 || checksum(0, data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return errors.New("decode record: wrong checksum")
	}
	if data[0] != formatVersion {
		return fmt.Errorf("decode record: format %d, but this build reads format %d; run the same version on every host",
			data[0], formatVersion)
	}
	decoded, err := decode(data[1:end], nil)
	if err != nil {
		return fmt.Errorf("decode record: %w", err)
	}
	*r = *decoded
	return nil
}

// AppendKeyed appends r as the store writes its own records, with the hashes
// keyed. It is for a record that waits in a table.
func (s *Store) AppendKeyed(b []byte, r *Record) []byte { return r.encode(b, s.keyed) }

// DecodeKeyed reads what AppendKeyed wrote in this store, or in its backup.
func (s *Store) DecodeKeyed(b []byte) (*Record, error) { return decode(b, s.keyed) }

// encode appends r's fields, with the hashes passed through p unless it is nil.
func (r *Record) encode(b []byte, p *permutation) []byte {
	b = append(slices.Grow(b, r.Size()), r.ID[:]...)
	var mixed byte
	if r.Mixed {
		mixed = 1
	}
	b = append(b, byte(r.Kind), mixed)
	b = binary.BigEndian.AppendUint64(b, r.Stamp)
	b = appendTime(b, r.Time)
	for _, s := range [...]string{r.Origin, r.Source, r.Note, r.Text} {
		b = append(binary.AppendUvarint(b, uint64(len(s))), s...)
	}
	for _, hashes := range [...][]uint32{r.Grams, r.Tokens} {
		b = binary.AppendUvarint(b, uint64(4*len(hashes)))
		for _, h := range hashes {
			if p != nil {
				h = p.apply(h)
			}
			b = binary.LittleEndian.AppendUint32(b, h)
		}
	}
	return b
}

func decode(b []byte, p *permutation) (*Record, error) {
	if len(b) < fixedSize || b[17] > 1 || binary.BigEndian.Uint32(b[34:]) >= uint32(time.Second) {
		return nil, errMalformed
	}
	r := &Record{
		ID:    ID(b),
		Kind:  Kind(b[16]),
		Mixed: b[17] == 1,
		Stamp: binary.BigEndian.Uint64(b[18:]),
		Time:  decodeTime(b[26:]),
	}
	b = b[fixedSize:]
	var fields [6][]byte
	for i := range fields {
		size, n := binary.Uvarint(b)
		if n <= 0 || size > uint64(len(b)-n) {
			return nil, errMalformed
		}
		fields[i], b = b[n:][:size], b[n:][size:]
	}
	if len(b) != 0 || len(fields[4])%4 != 0 || len(fields[5])%4 != 0 {
		return nil, errMalformed
	}
	r.Origin, r.Source, r.Note, r.Text = string(fields[0]), string(fields[1]), string(fields[2]), string(fields[3])
	r.Grams, r.Tokens = decodeHashes(fields[4], p), decodeHashes(fields[5], p)
	return r, r.validate()
}

func decodeHashes(b []byte, p *permutation) []uint32 {
	if len(b) == 0 {
		return nil
	}
	hashes := make([]uint32, len(b)/4)
	for i := range hashes {
		h := binary.LittleEndian.Uint32(b[4*i:])
		if p != nil {
			h = p.invert(h)
		}
		hashes[i] = h
	}
	return hashes
}

// appendTime writes t so that bytes sort as times do. Seconds and nanoseconds
// are apart because UnixNano overflows on a clock that is centuries off.
func appendTime(b []byte, t time.Time) []byte {
	b = binary.BigEndian.AppendUint64(b, uint64(t.Unix())^1<<63)
	return binary.BigEndian.AppendUint32(b, uint32(t.Nanosecond()))
}

func decodeTime(b []byte) time.Time {
	return time.Unix(int64(binary.BigEndian.Uint64(b)^1<<63), int64(binary.BigEndian.Uint32(b[8:]))).UTC()
}

// checksum extends a CRC-32C. MakeTable returns a shared table for it.
func checksum(sum uint32, b []byte) uint32 {
	return crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), b)
}
