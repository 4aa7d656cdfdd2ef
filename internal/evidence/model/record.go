package model

import (
	"maps"
	"slices"
)

// A Record says how the model rated the ham of one class of mail, each sample by a
// model that had never seen its sender.
type Record struct {
	Ham, Senders int
	Highest      float64 // of any ham
	Usual        float64 // nine senders in ten had none higher
}

// Telling is how many senders a record needs to say anything.
const Telling = 20

// Unusual returns the rating above which mail is unlike the ham of the class.
func (r Record) Unusual() float64 { return max(r.Usual+0.1, 0.2) }

// ratings holds the highest rating of each writer, by class.
type ratings map[uint32]*classRatings

type classRatings struct {
	ham     int
	highest map[uint32]float64
}

func (r ratings) add(e *Example, rating float64) {
	c := r[e.Class]
	if c == nil {
		c = &classRatings{highest: map[uint32]float64{}}
		r[e.Class] = c
	}
	if old, seen := c.highest[e.Writer]; !seen || rating > old {
		c.highest[e.Writer] = rating
	}
	c.ham++
}

func (r ratings) records() map[uint32]Record {
	records := make(map[uint32]Record, len(r))
	for class, c := range r {
		sorted := slices.Sorted(maps.Values(c.highest))
		records[class] = Record{c.ham, len(sorted), sorted[len(sorted)-1], sorted[len(sorted)*9/10]}
	}
	return records
}
