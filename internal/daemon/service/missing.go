package service

import "fmt"

// A NotFoundError says that a name stands for nothing. The page shows What alone,
// since Hint speaks of commands.
type NotFoundError struct{ What, Hint string }

func (e NotFoundError) Error() string { return e.What + ". " + e.Hint }

// NoRule is the error for an ID that names nothing in force.
func NoRule(id string) error {
	return NotFoundError{
		fmt.Sprintf("no live rule, echo or mark is named %q; it may have expired or been disarmed by ham", id),
		"`sought-milter rules` lists the rules",
	}
}

func noSample(id string) error {
	return NotFoundError{
		fmt.Sprintf("no sample %q; it may have expired or been forgotten", id),
		"`sought-milter samples list` lists the samples",
	}
}

func noVerdict(id string, kept int) error {
	return NotFoundError{
		fmt.Sprintf("no recent verdict has the ref or queue id %q; "+
			"it may be older than the last %d, or from another host", id, kept),
		"Explain the message file instead",
	}
}
