// Package exit ties errors to the exit codes that scripts rely on.
package exit

import "errors"

// Exit codes.
const (
	OK       = 0
	Failed   = 1 // the work ran and did not succeed
	BadUsage = 2 // the work could not run as it was asked for
)

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as the caller's mistake.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// Code returns the exit code for a command's result.
func Code(err error) int {
	switch {
	case err == nil:
		return OK
	case errors.As(err, new(usageError)):
		return BadUsage
	default:
		return Failed
	}
}
