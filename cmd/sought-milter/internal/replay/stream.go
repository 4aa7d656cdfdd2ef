package replay

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/sought-milter/sought-milter/internal/base/spool"
	"github.com/sought-milter/sought-milter/internal/mail/guard"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/internal/mail/original"
	"github.com/sought-milter/sought-milter/internal/mail/pipeline"
	"github.com/sought-milter/sought-milter/render"
)

// A Stream is labelled mail in order of arrival. The messages stay on disk.
type Stream struct {
	entries []entry
	limits  render.Limits

	// spool holds the messages that FromMail was given: an mbox cannot be read
	// in any order but its own.
	spool *spool.Spool
}

type entry struct {
	Item
	number int // in the spool
}

// FromIndex returns the stream that an index file lists.
func FromIndex(path string, limits render.Limits) (*Stream, error) {
	items, err := readIndex(path)
	if err != nil {
		return nil, err
	}
	s := &Stream{limits: limits}
	for _, item := range items {
		s.entries = append(s.entries, entry{Item: item})
	}
	s.sort()
	return s, nil
}

// FromMail orders messages by when their header says that they arrived. One that
// does not say follows the message before it; undated counts those.
func FromMail(spam, ham iter.Seq[mailbox.Message], limits render.Limits) (s *Stream, undated int, err error) {
	s = &Stream{limits: limits}
	if s.spool, err = spool.New(); err != nil {
		return nil, 0, err
	}

	type dated struct {
		mailbox.Message
		time time.Time
		ok   bool
	}
	for i, messages := range []iter.Seq[mailbox.Message]{spam, ham} {
		last := time.Unix(0, 0)
		for m := range pipeline.Map(messages, func(m mailbox.Message) dated {
			t, ok := guard.Arrival(render.Render(m.Raw, limits))
			return dated{m, t, ok}
		}) {
			if m.ok {
				last = m.time
			} else {
				undated++
			}
			if err := s.spool.Add(m.Raw); err != nil {
				return nil, 0, errors.Join(err, s.Close())
			}
			s.entries = append(s.entries, entry{Item{last, i == 0, m.Path}, len(s.entries)})
		}
	}
	s.sort()
	return s, undated, nil
}

func (s *Stream) sort() {
	slices.SortStableFunc(s.entries, func(a, b entry) int { return a.Time.Compare(b.Time) })
}

// Len returns the number of messages.
func (s *Stream) Len() int { return len(s.entries) }

// Close frees the stream's temporary file.
func (s *Stream) Close() error {
	if s.spool == nil {
		return nil
	}
	return s.spool.Close()
}

// Messages renders the stream, a little ahead of its reader. A message that
// cannot be read is passed to skip instead.
func (s *Stream) Messages(skip func(error)) iter.Seq[Message] {
	return pipeline.Ahead(func(yield func(Message) bool) {
		for _, e := range s.entries {
			if raw, err := s.read(e); err != nil {
				skip(err)
			} else if !yield(Message{e.Item, original.Render(raw, s.limits)}) {
				return
			}
		}
	})
}

func (s *Stream) read(e entry) ([]byte, error) {
	if s.spool != nil {
		return s.spool.Load(e.number)
	}
	for m, err := range mailbox.Read([]string{e.Path}, nil, s.limits.Bytes) {
		return m.Raw, err
	}
	return nil, fmt.Errorf("%s: no message in it", e.Path)
}
