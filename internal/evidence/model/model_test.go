package model

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"
)

const class = 7

// about returns a message of 30 words out of the 60 that its topic has.
func about(topic uint64, r *rand.Rand) Vector {
	var words []uint32
	for _, n := range r.Perm(60)[:30] {
		words = append(words, rand.New(rand.NewPCG(topic, uint64(n))).Uint32())
	}
	var v Vector
	v.Reset(Features{Words: words, Header: words[:10], Trigrams: words})
	return v
}

const spamTopic, hamTopic = 1, 2

// site returns spam on one topic and ham on another, each from a sender of its own.
func site(each int, r *rand.Rand) (examples []Example) {
	for range each {
		sender := r.Uint32()
		examples = append(examples,
			Example{Spam: true, Order: r.Uint64(), Sender: r.Uint32(), Vector: about(spamTopic, r)},
			Example{Order: r.Uint64(), Sender: sender, Writer: sender, Class: class, Vector: about(hamTopic, r)})
	}
	return examples
}

func TestRatesUnseenMailByItsTopic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	m := Train(site(50, r))
	spam, ham, other := about(spamTopic, r), about(hamTopic, r), about(3, r)
	if s, h, o := m.Rate(&spam), m.Rate(&ham), m.Rate(&other); s < 0.8 || h > -0.8 || o < -0.2 || o > 0.2 {
		t.Errorf("spam %.2f, ham %.2f, neither %.2f; want about 1, -1 and 0", s, h, o)
	}
}

func TestOrderOfExamplesMakesNoDifference(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	examples := site(50, r)
	first := Train(examples)
	r.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
	if !reflect.DeepEqual(first, Train(examples)) {
		t.Error("shuffled examples gave another model")
	}
}

func TestRecordRatesEachSenderAsAStranger(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	examples := site(50, r)
	odd := about(spamTopic, r)
	for range 20 {
		examples = append(examples, Example{Order: r.Uint64(), Sender: 1, Writer: 1, Class: class, Vector: odd})
	}
	m := Train(examples)
	if rating := m.Rate(&odd); rating > 0 {
		t.Errorf("ham that was learned is rated %.2f", rating)
	}
	if got := m.Record(class); got.Ham != 70 || got.Senders != 51 || got.Highest < 0.8 || got.Usual > 0 {
		t.Errorf("record %+v; want 70 ham of 51 senders, one of whom reads like spam", got)
	}
}

func TestSurvivesJSON(t *testing.T) {
	m, read := Train(site(10, rand.New(rand.NewPCG(4, 1)))), new(Model)
	data, err := json.Marshal(m)
	if err == nil {
		err = json.Unmarshal(data, read)
	}
	if err != nil || !reflect.DeepEqual(m, read) {
		t.Errorf("the model changed on the way; error: %v", err)
	}
	for name, weights := range map[string]string{"cut short": "AAAA", "of a third table": "AgAAAAAAAA=="} {
		if json.Unmarshal([]byte(`{"weights":"`+weights+`"}`), new(Model)) == nil {
			t.Errorf("read a weight %s", name)
		}
	}
}

func TestChosenHashesCannotGrowAVector(t *testing.T) {
	low := make([]uint32, 100_000)
	for i := range low {
		low[i] = uint32(i + 1)
	}
	var v Vector
	v.Reset(Features{low, low, low})
	if most := 2 * (2*maxTokens + maxTrigrams); len(v.slots) > most {
		t.Errorf("%d slots, want at most %d", len(v.slots), most)
	}
}
