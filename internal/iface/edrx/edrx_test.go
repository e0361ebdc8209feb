package edrx

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
)

// TS 36.304 annex B works this identity through.
const sample, sampleHash = 0x12341234, 0x259dd322

func TestHashedID(t *testing.T) {
	if got := hashedID(sample); got != sampleHash {
		t.Errorf("got %#x", got)
	}
}

func TestWindows(t *testing.T) {
	// UE_ID_H is 150. A cycle of 6 hyperframes starts its windows at H-SFN 0, 6, ... 1020, and at SFN 256.
	drx := nas.NewExtendedDRX(6*nas.Hyperframe, 2*nas.WindowUnit)
	start := func(hyperframe time.Duration) time.Duration { return hyperframe*nas.Hyperframe + 2560*time.Millisecond }
	const base = 100 * hyperframes
	for now, want := range map[time.Duration]time.Duration{
		start(base) - 1:                 start(base),
		start(base) + drx.Window() - 1:  start(base),
		start(base) + drx.Window():      start(base + 6),
		start(base+1020) + drx.Window(): start(base + 1024),
	} {
		opens, closes := Window(epoch.Add(now), sample, drx)
		if opens.Sub(epoch) != want || closes.Sub(opens) != drx.Window() {
			t.Errorf("at %v the window is from %v to %v, want it from %v", now, opens.Sub(epoch), closes.Sub(epoch), want)
		}
	}
}
