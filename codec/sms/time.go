package sms

import "time"

// Validity is how long a sender wants its message kept (TS 23.040 9.2.3.12). At most one field is set.
type Validity struct {
	Period time.Duration
	Until  time.Time
}

// The formats of a validity period, as they lie in the first octet (9.2.3.3).
const (
	validityMask     = 0x18
	validityEnhanced = 0x08
	validityRelative = 0x10
	validityAbsolute = 0x18
)

// encode rounds a period up to one that the relative format has.
func (v Validity) encode() (format byte, b []byte) {
	switch {
	case !v.Until.IsZero():
		return validityAbsolute, appendTime(nil, v.Until)
	case v.Period > 0:
		code := byte(0)
		for code < 255 && relativePeriod(code) < v.Period {
			code++
		}
		return validityRelative, []byte{code}
	}
	return 0, nil
}

func (r *reader) validity(format byte) Validity {
	switch format {
	case validityRelative:
		return Validity{Period: relativePeriod(r.octet())}
	case validityAbsolute:
		return Validity{Until: r.time()}
	case validityEnhanced:
		return Validity{Period: enhancedPeriod(r.take(7))}
	}
	return Validity{}
}

func relativePeriod(code byte) time.Duration {
	const day = 24 * time.Hour
	switch n := time.Duration(code); {
	case n <= 143:
		return (n + 1) * 5 * time.Minute
	case n <= 167:
		return 12*time.Hour + (n-143)*30*time.Minute
	case n <= 196:
		return (n - 166) * day
	default:
		return (n - 192) * 7 * day
	}
}

// enhancedPeriod returns zero for the forms that are reserved or extended (9.2.3.12.3).
func enhancedPeriod(b []byte) time.Duration {
	switch b[0] & 0x87 {
	case 1:
		return relativePeriod(b[1])
	case 2:
		return time.Duration(b[1]) * time.Second
	case 3:
		return time.Duration(3600*decimal(b[1])+60*decimal(b[2])+decimal(b[3])) * time.Second
	}
	return 0
}

const (
	quarterHour  = 15 * 60 // seconds
	westOfGMTBit = 0x08
)

// appendTime appends a time stamp, in t's own zone (9.2.3.11).
func appendTime(dst []byte, t time.Time) []byte {
	_, offset := t.Zone()
	quarters := offset / quarterHour
	for _, n := range [...]int{t.Year() % 100, int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second(), max(quarters, -quarters)} {
		dst = append(dst, byte(n%10<<4|n/10))
	}
	if quarters < 0 {
		dst[len(dst)-1] |= westOfGMTBit
	}
	return dst
}

func (r *reader) time() time.Time {
	b := r.take(7)
	offset := decimal(b[6]&^westOfGMTBit) * quarterHour
	if b[6]&westOfGMTBit != 0 {
		offset = -offset
	}
	return time.Date(2000+decimal(b[0]), time.Month(decimal(b[1])), decimal(b[2]), decimal(b[3]), decimal(b[4]), decimal(b[5]), 0, time.FixedZone("", offset))
}

// decimal reads two digits, of which the first is in the lower half.
func decimal(b byte) int { return int(b&15)*10 + int(b>>4) }
