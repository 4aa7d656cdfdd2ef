package model

import (
	"cmp"
	"slices"
)

// An Example is a sample as training needs it.
type Example struct {
	Spam   bool
	Order  uint64 // shuffles the examples, the same way on every host
	Sender uint32

	// Ham counts towards the record of its Class, unless that is 0, as mail of its Writer.
	Class, Writer uint32

	Vector
}

// Keep gives e a copy of v.
func (e *Example) Keep(v *Vector) { e.Vector = Vector{slices.Clone(v.slots), v.ends} }

const (
	// Four models are trained side by side, for about the price of one: they share
	// their cache lines. The first sees every example. Each of the others is kept
	// from a third of the senders, and rates those as strangers.
	lanes = 4

	epochs = 3

	// The largest steps. A mistake on ham may move the model three times as far.
	spamStep, hamStep = 0.3, 0.9
)

// MinExamples of each label are needed, or the model would say the same of all mail.
const MinExamples = 5

// blindLane returns the lane that is not trained on e.
func (e *Example) blindLane() int { return 1 + int(e.Sender>>8%(lanes-1)) }

type trainer [2]table[[lanes]float32]

// Train fits a model by the passive-aggressive method (PA-I in Crammer et al., 2006).
// The same examples give the same model, in whatever order they come. It sorts the examples.
func Train(examples []Example) *Model {
	slices.SortFunc(examples, func(a, b Example) int { return cmp.Compare(a.Order, b.Order) })
	t := new(trainer)
	for range epochs {
		for i := range examples {
			t.learn(&examples[i])
		}
	}

	m, ratings := new(Model), ratings{}
	for n := range t {
		for slot := range &t[n] {
			m.weights[n][slot] = t[n][slot][0]
		}
	}
	for i := range examples {
		if e := &examples[i]; !e.Spam && e.Class != 0 {
			ratings.add(e, float64(t.rate(e)[e.blindLane()]))
		}
	}
	m.records = ratings.records()
	return m
}

func (t *trainer) rate(e *Example) (ratings [lanes]float32) {
	for g := range groups {
		slots, value := e.group(g)
		weights := &t[tableOf(g)]
		var a, b, c, d float32 // in registers, which an array would not be
		for _, slot := range slots {
			w := &weights[slot]
			a, b, c, d = a+w[0], b+w[1], c+w[2], d+w[3]
		}
		for lane, sum := range [lanes]float32{a, b, c, d} {
			ratings[lane] += sum * value
		}
	}
	return ratings
}

// learn moves each lane just far enough to rate e at 1 on its side.
func (t *trainer) learn(e *Example) {
	side, largest := float32(-1), float32(hamStep)
	if e.Spam {
		side, largest = 1, spamStep
	}
	var steps [lanes]float32
	for lane, rating := range t.rate(e) {
		if loss := 1 - side*rating; loss > 0 && lane != e.blindLane() {
			steps[lane] = side * min(loss/groups, largest)
		}
	}
	if steps == [lanes]float32{} {
		return
	}
	for g := range groups {
		slots, value := e.group(g)
		weights := &t[tableOf(g)]
		for _, slot := range slots {
			for lane, step := range &steps {
				weights[slot][lane] += step * value
			}
		}
	}
}
