package wire

// Data is a DATA chunk (RFC 9260 section 3.3.1).
type Data struct {
	Flags    uint8
	TSN      uint32
	Stream   uint16
	Sequence uint16
	PPID     uint32
	Payload  []byte
}

// ParseData reads a DATA chunk. The payload points into it.
func ParseData(c Chunk) (Data, error) {
	b := c.Value
	if len(b) < DataHeaderSize-tlvHeaderSize {
		return Data{}, ErrLength
	}
	return Data{c.Flags, be.Uint32(b), be.Uint16(b[4:]), be.Uint16(b[6:]), be.Uint32(b[8:]), b[12:]}, nil
}

// Gap is a run of TSNs received, as offsets from the cumulative TSN.
type Gap struct {
	Start, End uint16
}

// Sack returns a SACK (RFC 9260 section 3.3.4).
func Sack(cumulative, window uint32, gaps []Gap, duplicates []uint32) Chunk {
	b := make([]byte, 0, 12+4*len(gaps)+4*len(duplicates))
	b = be.AppendUint32(b, cumulative)
	b = be.AppendUint32(b, window)
	b = be.AppendUint16(b, uint16(len(gaps)))
	b = be.AppendUint16(b, uint16(len(duplicates)))
	for _, g := range gaps {
		b = be.AppendUint16(be.AppendUint16(b, g.Start), g.End)
	}
	for _, tsn := range duplicates {
		b = be.AppendUint32(b, tsn)
	}
	return Chunk{Type: TypeSack, Value: b}
}

// Shutdown returns a SHUTDOWN (RFC 9260 section 3.3.8).
func Shutdown(cumulative uint32) Chunk {
	return Chunk{Type: TypeShutdown, Value: be.AppendUint32(nil, cumulative)}
}

// CumulativeTSN reads the field that SACK and SHUTDOWN both start with. It also
// checks that a SACK's gaps ascend, so that walking them costs no more than
// walking the chunks in flight.
func CumulativeTSN(c Chunk) (tsn uint32, ok bool) {
	b := c.Value
	if c.Type == TypeShutdown && len(b) == 4 {
		return be.Uint32(b), true
	}
	if c.Type != TypeSack || len(b) < 12 {
		return 0, false
	}
	gaps, duplicates := int(be.Uint16(b[8:])), int(be.Uint16(b[10:]))
	if len(b) != 12+4*(gaps+duplicates) {
		return 0, false
	}
	var last uint16
	for i := range gaps {
		start, end := be.Uint16(b[12+4*i:]), be.Uint16(b[14+4*i:])
		if start <= last || end < start {
			return 0, false
		}
		last = end
	}
	return be.Uint32(b), true
}
