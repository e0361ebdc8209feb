package node

import "errors"

// Command is one thing that `keyhop ctl` can ask of a node.
type Command struct {
	Name string
	Help string
	// NewParams returns a pointer to an empty struct of parameters, which the
	// caller fills from key=value words by its yaml tags. A help tag describes a field.
	NewParams func() any
	// Run starts the command on the loop. It calls reply once, now or when its
	// procedure ends, with a value that prints as JSON and shares no memory with the node.
	Run func(params any, reply func(result any, err error))
}

// None is the parameters of a command that takes none.
type None struct{}

// Inquiry makes a command that may answer in a later event.
func Inquiry[P, R any](name, help string, run func(params P, answer func(R, error))) Command {
	return Command{
		Name:      name,
		Help:      help,
		NewParams: func() any { return new(P) },
		Run: func(params any, reply func(any, error)) {
			run(*params.(*P), func(result R, err error) { reply(result, err) })
		},
	}
}

// Query makes a command that answers at once.
func Query[P, R any](name, help string, run func(P) (R, error)) Command {
	return Inquiry(name, help, func(params P, answer func(R, error)) { answer(run(params)) })
}

// Action makes a command that runs a procedure and answers when it has ended.
func Action[P any](name, help string, run func(params P, done func(error))) Command {
	return Inquiry(name, help, func(params P, answer func(None, error)) {
		run(params, func(err error) { answer(None{}, err) })
	})
}

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as the mistake of whoever gave a command, which then could not
// run at all. It returns nil for nil.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// IsUsage reports whether Usage has marked err.
func IsUsage(err error) bool { return errors.As(err, new(usageError)) }
