package security

// Len returns the number of distinct uses seen.
func (r *Recorder) Len() int { return len(r.seen) }

// UPInt derives K_UPint, which only relay nodes use, for the examples of TS 33.401 A.7.
func (k KeNB) UPInt(a EIA) RRCIntKey { return RRCIntKey{algorithmKey(k.Array(), upEnc+1, byte(a))} }
