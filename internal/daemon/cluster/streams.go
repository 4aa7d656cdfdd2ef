package cluster

import (
	"context"
	"errors"
	"time"
)

// streams is what a Node needs of Redis. The tests have one in memory.
type streams interface {
	// add appends to the log, and trims it to about keep entries.
	add(ctx context.Context, data []byte, keep int) error
	// read returns up to count entries after an ID, waiting readWait for the first.
	read(ctx context.Context, stream, after string, count int) ([]entry, error)
	// reaches reports whether the log has an entry with this ID or a later one.
	reaches(ctx context.Context, id string) (bool, error)

	// openLane makes a stream of one entry that lasts for laneLife, and returns its ID.
	openLane(ctx context.Context, lane string, data []byte) (string, error)
	// extendLane appends to a lane, or fails with errLaneGone.
	extendLane(ctx context.Context, lane string, data []byte) error
	laneLength(ctx context.Context, lane string) (int, error)
	// renewLane drops the entries before an ID and starts the lane's life again,
	// or fails with errLaneGone.
	renewLane(ctx context.Context, lane, id string) error
	closeLane(ctx context.Context, lane string) error

	close()
}

// An entry is one item of a stream.
type entry struct {
	id   string
	data []byte
	// added is by this host's clock, from the entry's age by Redis's. No two
	// clocks need agree for it.
	added time.Time
}

const (
	// beginning is the ID before every entry.
	beginning = "0"
	readWait  = time.Second
	// laneLife is how long Redis keeps the lane of an asker that died.
	laneLife = time.Minute
)

var errLaneGone = errors.New("the repair's stream is gone from Redis")
