package nas

import (
	"fmt"
	"time"
)

// ExtendedDRX is the extended DRX parameters (TS 24.008 10.5.5.32), read as in WB-S1 mode.
type ExtendedDRX uint8

// The units of an eDRX cycle and of a paging time window.
const (
	Hyperframe = 10240 * time.Millisecond
	WindowUnit = 1280 * time.Millisecond
)

// halfHyperframes is the cycle of each code. The two codes beyond are for NB-S1 mode, and are read as the last.
var halfHyperframes = [...]time.Duration{1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 64, 128, 256, 512}

// NewExtendedDRX returns the longest cycle and window that are at most those given, or else the shortest there are.
func NewExtendedDRX(cycle, window time.Duration) ExtendedDRX {
	code := 0
	for i, halves := range halfHyperframes {
		if halves*Hyperframe/2 <= cycle {
			code = i
		}
	}
	units := min(max(window/WindowUnit, 1), 16)
	return ExtendedDRX(units-1)<<4 | ExtendedDRX(code)
}

// CycleCode is the cycle's place among the 14 that there are, which is also its number in S1AP.
func (d ExtendedDRX) CycleCode() int { return min(int(d&15), len(halfHyperframes)-1) }

// Cycle returns the time from one paging time window to the next: 5.12 s to 2,621.44 s.
func (d ExtendedDRX) Cycle() time.Duration { return halfHyperframes[d.CycleCode()] * Hyperframe / 2 }

// Window returns how long the UE listens in each cycle: 1.28 s to 20.48 s.
func (d ExtendedDRX) Window() time.Duration { return time.Duration(d>>4+1) * WindowUnit }

func (d ExtendedDRX) String() string {
	return fmt.Sprintf("cycle %v, window %v", d.Cycle(), d.Window())
}
