package pdnconn

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Guaranteed reports whether a standard QCI has a guaranteed bit rate (TS 23.203 6.1.7).
func Guaranteed(qci uint8) bool {
	return 1 <= qci && qci <= 4 || 65 <= qci && qci <= 67 || 71 <= qci && qci <= 76 || 82 <= qci && qci <= 85
}

// IsGBR reports whether q is that of a GBR bearer. An operator's own class shows that only by its rates.
func (q QoS) IsGBR() bool { return Guaranteed(q.QCI) || q.GuaranteedUplink|q.GuaranteedDownlink != 0 }

// BitRate is in bit/s, as people write it.
type BitRate uint64

// maxBitRate is the most that S1AP can carry with its extended bit rates.
const maxBitRate = 4_000_000_000_000

var (
	bitRateText = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([kmg]?)(?:bps|bit/s|b/s)?$`)
	inBytes     = regexp.MustCompile(`B(?:/[sS]|ps)`)
)

// UnmarshalText reads a number with an optional k, M or G.
func (r *BitRate) UnmarshalText(text []byte) error {
	if inBytes.Match(text) {
		return errors.New("a capital B means bytes; give the rate in bit/s, such as 50M")
	}
	if m := bitRateText.FindStringSubmatch(strings.ToLower(string(text))); m != nil {
		v, _ := strconv.ParseFloat(m[1], 64)
		if v *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[m[2]]; v >= 1e3 && v <= maxBitRate {
			*r = BitRate(math.Round(v))
			return nil
		}
	}
	return errors.New("expected a bit rate from 1k to 4000G, such as 50M")
}

func (r BitRate) String() string {
	units := []string{"", "k", "M", "G"}
	for len(units) > 1 && r >= 1000 && r%1000 == 0 {
		r, units = r/1000, units[1:]
	}
	return strconv.FormatUint(uint64(r), 10) + units[0]
}
