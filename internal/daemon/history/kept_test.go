package history

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/sought-milter/sought-milter/internal/store"
)

func sampleOf(n, size int) []byte { return bytes.Repeat([]byte{byte(n)}, size+n) }

// keep keeps the samples from first to last, and flushes after every tenth.
func (d *diary) keep(first, last, size int) {
	for n := first; n <= last; n++ {
		if d.Keep(fmt.Sprint("R", n), sampleOf(n, size)); n%10 == 0 {
			d.restart()
		}
	}
}

func (d *diary) wantKept(n int, want []byte) {
	d.t.Helper()
	if got, err := d.Kept(fmt.Sprint("R", n)); err != nil || !bytes.Equal(got, want) {
		d.t.Errorf("R%d: got %d bytes, %v; want %d", n, len(got), err, len(want))
	}
}

func (d *diary) keptOnDisk() (size int) {
	d.t.Helper()
	for _, table := range []store.Table{bundlesTable, indexTable} {
		if err := d.store.Scan(table, "", func(_ string, value []byte) error { size += len(value); return nil }); err != nil {
			d.t.Fatal(err)
		}
	}
	return size
}

func TestSamplesAreKeptAsLongAsVerdicts(t *testing.T) {
	d := newDiary(t, 20)
	d.keep(1, 35, 100)
	d.wantKept(10, nil)
	for n := 11; n <= 35; n++ {
		d.wantKept(n, sampleOf(n, 100))
	}
	d.SetLimit(0)
	d.restart()
	d.keep(40, 40, 100)
	if size := d.keptOnDisk(); size != 0 {
		t.Errorf("%d bytes are kept with no history", size)
	}
}

func TestKeptSamplesAreBoundedInSize(t *testing.T) {
	const size = 200 << 10
	d := newDiary(t, 1000)
	d.keep(1, 200, size)
	d.keep(201, 201, maxSample)
	d.wantKept(1, nil)
	d.wantKept(200, sampleOf(200, size))
	d.wantKept(201, nil)
	if got := d.keptOnDisk(); got < maxKept*9/10 || got > maxKept*101/100 {
		t.Errorf("%d bytes are kept", got)
	}
}

func TestSamplesWaitInBoundedMemoryWhileTheStoreFails(t *testing.T) {
	const size = 200 << 10
	d := newDiary(t, 1000)
	_ = d.store.Close()
	for n := range 50 {
		if d.Keep(fmt.Sprint("R", n), sampleOf(n, size)); d.Flush() == nil {
			t.Fatal("a closed store took a write")
		}
	}
	d.wantKept(1, sampleOf(1, size))
	d.wantKept(49, nil)
}
