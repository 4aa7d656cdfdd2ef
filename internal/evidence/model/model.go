// Package model is a linear classifier over a message's words, header tokens and
// trigrams, and the record of how far it can be trusted.
//
// A model takes for spam whatever the ham has not shown it. So training also rates
// every ham sample as if its sender were a stranger, and keeps what those ratings
// were in each class of mail. Package matcher believes the model only that far.
package model

// A Model is immutable. The nil Model has no opinion and no record.
type Model struct {
	weights [2]table[float32]
	records map[uint32]Record
}

// Rate returns how spam-like v is: about -1 or less for what it knows as ham, and
// 1 or more for what it knows as spam.
func (m *Model) Rate(v *Vector) float64 {
	if m == nil {
		return 0
	}
	var rating float32
	for g := range groups {
		slots, value := v.group(g)
		weights, sum := &m.weights[tableOf(g)], float32(0)
		for _, slot := range slots {
			sum += weights[slot]
		}
		rating += sum * value
	}
	return float64(rating)
}

// Token returns the weight of a token.
func (m *Model) Token(hash uint32) float64 { return float64(m.weights[0][slotOf(hash)]) }

// Trigram returns the weight of a trigram.
func (m *Model) Trigram(hash uint32) float64 { return float64(m.weights[1][slotOf(hash)]) }

// Record returns the model's record in a class of mail.
func (m *Model) Record(class uint32) Record { return m.Records()[class] }

// Records returns the record of each class that has ham. The caller must not change it.
func (m *Model) Records() map[uint32]Record {
	if m == nil {
		return nil
	}
	return m.records
}
