package pipeline

import (
	"iter"
	"slices"
	"strconv"
	"testing"

	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
)

// endless yields messages named 0, 1, 2 and so on, and closes ended when told to stop.
func endless(size int, ended chan<- struct{}) iter.Seq[mailbox.Message] {
	return func(yield func(mailbox.Message) bool) {
		defer close(ended)
		for i := 0; yield(mailbox.Message{Path: strconv.Itoa(i), Raw: make([]byte, size)}); {
			i++
		}
	}
}

func TestOrderIsKeptAndStoppingEndsTheReader(t *testing.T) {
	ended, want := make(chan struct{}), 0
	for path := range Ahead(Map(endless(1, ended), func(m mailbox.Message) string { return m.Path })) {
		if path != strconv.Itoa(want) {
			t.Fatalf("got message %s, want %d", path, want)
		}
		if want++; want == 1000 {
			break
		}
	}
	<-ended
}

func TestBatchesCloseOnCountOrBytes(t *testing.T) {
	var messages []mailbox.Message
	for _, size := range []int{1, 1, 1, 100, 60, 60, 1} {
		messages = append(messages, mailbox.Message{Raw: make([]byte, size)})
	}
	var got []int
	for batch := range Batches(slices.Values(messages), 3, 100) {
		got = append(got, len(batch))
	}
	if want := []int{3, 1, 2, 1}; !slices.Equal(got, want) {
		t.Errorf("got batches of %v, want %v", got, want)
	}
}

func TestEachHandsAPanicToItsCaller(t *testing.T) {
	if got := Each([]int{1, 2, 3}, strconv.Itoa); !slices.Equal(got, []string{"1", "2", "3"}) {
		t.Errorf("got %q", got)
	}
	defer func() {
		if recover() == nil {
			t.Error("the panic was swallowed")
		}
	}()
	Each([]int{1, 0}, func(n int) int { return 1 / n })
}
