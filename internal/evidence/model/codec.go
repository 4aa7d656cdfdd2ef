package model

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
)

// stored is a Model in JSON. Weights has each weight that is not 0, after its table
// and slot: a young model has few.
type stored struct {
	Weights []byte            `json:"weights"`
	Records map[uint32]Record `json:"records"`
}

const weightSize = 1 + 2 + 4

// MarshalJSON implements [json.Marshaler].
func (m *Model) MarshalJSON() ([]byte, error) {
	s := stored{Records: m.records}
	for n := range m.weights {
		for slot, w := range &m.weights[n] {
			if w != 0 {
				s.Weights = binary.BigEndian.AppendUint16(append(s.Weights, byte(n)), uint16(slot))
				s.Weights = binary.BigEndian.AppendUint32(s.Weights, math.Float32bits(w))
			}
		}
	}
	return json.Marshal(s)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (m *Model) UnmarshalJSON(data []byte) error {
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	for b := s.Weights; len(b) > 0; b = b[weightSize:] {
		if len(b) < weightSize || int(b[0]) >= len(m.weights) {
			return errors.New("malformed weights of the model")
		}
		m.weights[b[0]][binary.BigEndian.Uint16(b[1:])] = math.Float32frombits(binary.BigEndian.Uint32(b[3:]))
	}
	m.records = s.Records
	return nil
}
