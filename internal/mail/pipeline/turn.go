package pipeline

import "time"

// turnLength is how long a worker goes on before it offers its core to others.
// Left alone, the kernel can keep a woken thread waiting for a clock tick of 4 ms,
// and that thread may hold a live message. Taking turns cuts a tenth from the
// slowest verdicts during mining and imports.
const turnLength = 500 * time.Microsecond

// A turn is one worker's time on a core.
type turn struct{ began time.Time }

func newTurn() turn { return turn{time.Now()} }

// share lets waiting threads run if the turn is up.
func (t *turn) share() {
	if time.Since(t.began) >= turnLength {
		yieldCore()
		t.began = time.Now()
	}
}
