package milter

import "testing"

func TestLargeMailLeavesRoomForSmallMailAndReports(t *testing.T) {
	const limit = 10 << 20
	var b budget
	fits := func(size int, favoured bool) bool {
		d := b.newDraft(limit)
		d.favoured = favoured
		d.grow(size)
		return cap(d.raw) >= size
	}
	for _, size := range []int{9 << 20, mediumBytes, pooledBytes} {
		if !fits(size, false) {
			t.Fatalf("larger mail has left no room for %d bytes", size)
		}
		for fits(size, false) {
			continue
		}
	}
	if !fits(9<<20, true) {
		t.Error("a report has no room")
	}
}
