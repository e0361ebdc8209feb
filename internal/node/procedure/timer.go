package procedure

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// Timer guards a request that a peer must answer, such as T3460 of TS 24.301.
type Timer struct {
	Name            string
	Duration        time.Duration
	Retransmissions int
}

// Start runs the timer in slot, for a request that the caller sends. Each expiry
// calls resend, except the last, which calls expired with a *Timeout. Stopping
// the timer in slot ends it all.
func (t Timer) Start(clock *loop.Loop, slot **loop.Timer, resend func(), expired func(error)) {
	t.start(t.Retransmissions, clock, slot, resend, expired)
}

func (t Timer) start(left int, clock *loop.Loop, slot **loop.Timer, resend func(), expired func(error)) {
	clock.Restart(slot, t.Duration, func() {
		if left == 0 {
			expired(&Timeout{t})
			return
		}
		t.start(left-1, clock, slot, resend, expired)
		if resend != nil {
			resend()
		}
	})
}

// ErrNoAnswer is what every Timeout wraps.
var ErrNoAnswer = errors.New("no answer")

// Timeout is the failure of a request whose timer ran out.
type Timeout struct{ Timer Timer }

func (t *Timeout) Error() string {
	if t.Timer.Retransmissions == 0 {
		return fmt.Sprintf("%v: %s expired", ErrNoAnswer, t.Timer.Name)
	}
	return fmt.Sprintf("%v: %s expired %d times", ErrNoAnswer, t.Timer.Name, t.Timer.Retransmissions+1)
}

func (t *Timeout) Unwrap() error { return ErrNoAnswer }
