package eps

import "github.com/keyhop/keyhop/codec/nas/internal/bitrate"

// QoS is a bearer's quality of service (9.9.4.3). Rates are in bit/s; they are
// rounded down to what the IE can say, which is at most 10 Gbit/s. A bearer
// without a guaranteed bit rate leaves all four zero.
type QoS struct {
	QCI                uint8  `json:"qci"`
	MaxUplink          uint64 `json:"max_uplink_bps,omitempty"`
	MaxDownlink        uint64 `json:"max_downlink_bps,omitempty"`
	GuaranteedUplink   uint64 `json:"guaranteed_uplink_bps,omitempty"`
	GuaranteedDownlink uint64 `json:"guaranteed_downlink_bps,omitempty"`
}

// AMBR is an APN's aggregate maximum bit rate (9.9.4.2). Rates are in bit/s;
// they are rounded down to what the IE can say, which is at most 65.28 Gbit/s.
type AMBR struct {
	Uplink   uint64 `json:"uplink_bps"`
	Downlink uint64 `json:"downlink_bps"`
}

const (
	kbps = 1000
	mbps = 1000 * kbps

	maxExtended  = 256 * mbps
	maxAMBRSteps = 254
)

// appendRates appends every base octet, then as many rounds of extension octets as are in use.
func appendRates(dst []byte, rates ...bitrate.Codes) []byte {
	end := len(dst)
	for round := range len(bitrate.Codes{}) {
		used := false
		for _, codes := range rates {
			dst, used = append(dst, codes[round]), used || codes[round] != 0
		}
		if used {
			end = len(dst)
		}
	}
	return dst[:end]
}

// codesAt returns the octets of rate i, of count rates; missing ones are 0.
func codesAt(b []byte, i, count int) (c bitrate.Codes) {
	for round := 0; round < len(c) && i < len(b); round, i = round+1, i+count {
		c[round] = b[i]
	}
	return c
}

func appendQoS(dst []byte, q QoS) ([]byte, error) {
	dst = append(dst, q.QCI)
	if q == (QoS{QCI: q.QCI}) {
		return dst, nil
	}
	return appendRates(dst, bitrate.Of(q.MaxUplink), bitrate.Of(q.MaxDownlink), bitrate.Of(q.GuaranteedUplink), bitrate.Of(q.GuaranteedDownlink)), nil
}

func decodeQoS(b []byte) (QoS, error) {
	rate := func(i int) uint64 { return codesAt(b[1:], i, 4).Rate() }
	return QoS{b[0], rate(0), rate(1), rate(2), rate(3)}, nil
}

// In an AMBR the extended-2 octet adds steps of 256 Mbit/s to the other two.

func appendAMBR(dst []byte, a AMBR) ([]byte, error) {
	codes := func(rate uint64) bitrate.Codes {
		steps := min((max(rate, 1)-1)/maxExtended, maxAMBRSteps)
		c := bitrate.Of(rate - steps*maxExtended)
		c[2] = byte(steps)
		return c
	}
	return appendRates(dst, codes(a.Downlink), codes(a.Uplink)), nil
}

func decodeAMBR(b []byte) (AMBR, error) {
	rate := func(i int) uint64 {
		c := codesAt(b, i, 2)
		rate := bitrate.Codes{c[0], c[1]}.Rate()
		if c[2] <= maxAMBRSteps {
			rate += uint64(c[2]) * maxExtended
		}
		return rate
	}
	return AMBR{Downlink: rate(0), Uplink: rate(1)}, nil
}
