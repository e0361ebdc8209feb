package procedure

// Outcome says how a step ends, or what it waits for.
type Outcome struct {
	kind  kind
	err   error
	step  Step
	steps []Step
	wait  *wait
}

type kind uint8

const (
	ignore kind = iota
	next
	end
	suspend
	then
	all
	await
)

// Next goes on to the next step.
func Next() Outcome { return Outcome{kind: next} }

// Done ends the procedure with success, without its remaining steps.
func Done() Outcome { return Outcome{kind: end} }

// Fail ends the procedure with an error, which must not be nil.
func Fail(err error) Outcome { return Outcome{kind: end, err: err} }

// Check goes on to the next step if err is nil, and otherwise fails the procedure.
func Check(err error) Outcome {
	if err != nil {
		return Fail(err)
	}
	return Next()
}

// Suspend leaves the procedure until its owner calls Run, which begins this step again.
func Suspend() Outcome { return Outcome{kind: suspend} }

// Ignore says that a message is not the awaited one. The wait and its timer go on.
func Ignore() Outcome { return Outcome{kind: ignore} }

// Then continues the present step with another function. After a wait, that
// function runs once the wait is over, so Awaits no longer reports it.
func Then(step Step) Outcome { return Outcome{kind: then, step: step} }

// All starts the branches in order, and goes on when each of them has. The first
// that fails ends the procedure.
func All(first Step, others ...Step) Outcome {
	return Outcome{kind: all, step: first, steps: others}
}

// Do makes a step of something that neither waits nor fails.
func Do(action func()) Step {
	return func() Outcome {
		action()
		return Next()
	}
}
