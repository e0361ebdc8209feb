package gtpv2

import (
	"math"
	"time"
)

// IEEPCTimer is the EPC Timer (8.87). A value is rounded up, to at most 310 hours.
var IEEPCTimer = define(156, writeEPCTimer, readEPCTimer)

const maxTimerSteps = 31

// timerUnits has the step of each unit code. The two that are not assigned count as minutes.
var timerUnits = [...]time.Duration{2 * time.Second, time.Minute, 10 * time.Minute, time.Hour, 10 * time.Hour, time.Minute, time.Minute}

func writeEPCTimer(w *writer, d time.Duration) {
	const coarsest = 4
	unit := 0
	d = min(max(d, 0), maxTimerSteps*timerUnits[coarsest])
	for d > maxTimerSteps*timerUnits[unit] {
		unit++
	}
	w.put(byte(unit<<5) | byte((d+timerUnits[unit]-1)/timerUnits[unit]))
}

func readEPCTimer(c *cursor) time.Duration {
	octet := c.take(1)[0]
	if int(octet>>5) == len(timerUnits) { // infinite
		return math.MaxInt64
	}
	return timerUnits[octet>>5] * time.Duration(octet&maxTimerSteps)
}
