package eps

import (
	"encoding/binary"
	"math"
)

// The highest rates that the IEs without "extended" in their names can say.
const (
	maxQoSRate  = 10_000 * mbps
	maxAMBRRate = (maxAMBRSteps + 1) * maxExtended
)

// Extended returns the value of the extended APN-AMBR IE (9.9.4.29), or nil if a needs none.
func (a AMBR) Extended() []byte {
	if max(a.Uplink, a.Downlink) <= maxAMBRRate {
		return nil
	}
	return appendScaled(appendScaled(nil, maxAMBRRate, a.Downlink), maxAMBRRate, a.Uplink)
}

// WithExtended returns a with the rates that the value of an extended APN-AMBR IE gives. That may be nil.
func (a AMBR) WithExtended(b []byte) AMBR {
	if len(b) >= 6 {
		readScaled(max(b[0], firstUnit), b[1:], maxAMBRRate, &a.Downlink)
		readScaled(max(b[3], firstUnit), b[4:], maxAMBRRate, &a.Uplink)
	}
	return a
}

// Extended returns the value of the extended quality of service IE (9.9.4.30), or nil if q needs none.
func (q QoS) Extended() []byte {
	if max(q.MaxUplink, q.MaxDownlink, q.GuaranteedUplink, q.GuaranteedDownlink) <= maxQoSRate {
		return nil
	}
	return appendScaled(appendScaled(nil, maxQoSRate, q.MaxUplink, q.MaxDownlink), maxQoSRate, q.GuaranteedUplink, q.GuaranteedDownlink)
}

// WithExtended returns q with the rates that the value of an extended quality of service IE gives. That may be nil.
func (q QoS) WithExtended(b []byte) QoS {
	if len(b) >= 10 {
		readScaled(b[0], b[1:], maxQoSRate, &q.MaxUplink, &q.MaxDownlink)
		readScaled(b[5], b[6:], maxQoSRate, &q.GuaranteedUplink, &q.GuaranteedDownlink)
	}
	return q
}

// The codes of 4 Mbit/s and of 256 Pbit/s.
const firstUnit, lastUnit = 3, 21

// unitRate returns a unit in bit/s: 200 kbit/s, then 1, 4, 16, 64 and 256 Mbit/s, and so on for Gbit/s to Pbit/s.
func unitRate(code byte) uint64 {
	if code < 2 {
		return 200 * kbps
	}
	n, rate := min(code, lastUnit)-2, uint64(mbps)
	for range n / 5 {
		rate *= 1000
	}
	return rate << (2 * (n % 5))
}

// appendScaled appends the finest unit that holds the rates, and then each. One that is not above floor is sent as 0.
func appendScaled(dst []byte, floor uint64, rates ...uint64) []byte {
	unit := byte(firstUnit)
	for _, rate := range rates {
		for rate/unitRate(unit) > math.MaxUint16 {
			unit++
		}
	}
	dst = append(dst, unit)
	for _, rate := range rates {
		if rate <= floor {
			rate = 0
		}
		dst = binary.BigEndian.AppendUint16(dst, uint16(rate/unitRate(unit)))
	}
	return dst
}

func readScaled(unit byte, b []byte, floor uint64, rates ...*uint64) {
	step := unitRate(unit)
	for i, rate := range rates {
		count := min(uint64(binary.BigEndian.Uint16(b[2*i:])), math.MaxUint64/step)
		if count*step > floor {
			*rate = count * step
		}
	}
}
