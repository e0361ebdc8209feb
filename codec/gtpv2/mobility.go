package gtpv2

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
)

// ULI is where a UE is (8.21). Zero parts are absent.
type ULI struct {
	CGI  CGI        `json:"cgi,omitzero"`
	SAI  ident.SAI  `json:"sai,omitzero"`
	RAI  ident.RAI  `json:"rai,omitzero"`
	TAI  ident.TAI  `json:"tai,omitzero"`
	ECGI ident.ECGI `json:"ecgi,omitzero"`
	LAI  ident.LAI  `json:"lai,omitzero"`
}

// CGI is a GERAN cell's global identity.
type CGI struct {
	ident.LAI
	Cell uint16 `json:"cell"`
}

func writeULI(w *writer, u ULI) {
	w.put(0)
	part := func(flag byte, plmn ident.PLMN, rest uint64, size int) {
		if plmn != (ident.PLMN{}) {
			w.octets[0] |= flag
			w.plmn(plmn)
			w.uint(rest, size)
		}
	}
	part(0x01, u.CGI.PLMN, uint64(u.CGI.LAC)<<16|uint64(u.CGI.Cell), 4)
	part(0x02, u.SAI.PLMN, uint64(u.SAI.LAC)<<16|uint64(u.SAI.SAC), 4)
	part(0x04, u.RAI.PLMN, uint64(u.RAI.LAC)<<16|uint64(u.RAI.RAC)<<8|0xff, 4)
	part(0x08, u.TAI.PLMN, uint64(u.TAI.TAC), 2)
	part(0x10, u.ECGI.PLMN, uint64(u.ECGI.Cell), 4)
	part(0x20, u.LAI.PLMN, uint64(u.LAI.LAC), 2)
}

func readULI(c *cursor) (u ULI) {
	flags := c.uint8()
	if flags&0x01 != 0 {
		u.CGI = CGI{c.lai(), c.uint16()}
	}
	if flags&0x02 != 0 {
		u.SAI = ident.SAI{PLMN: c.plmn(), LAC: ident.LAC(c.uint16()), SAC: ident.SAC(c.uint16())}
	}
	if flags&0x04 != 0 {
		u.RAI = ident.RAI{PLMN: c.plmn(), LAC: ident.LAC(c.uint16()), RAC: ident.RAC(c.uint16() >> 8)}
	}
	if flags&0x08 != 0 {
		u.TAI = ident.TAI{PLMN: c.plmn(), TAC: ident.TAC(c.uint16())}
	}
	if flags&0x10 != 0 {
		u.ECGI = ident.ECGI{PLMN: c.plmn(), Cell: ident.CellID(c.uint32() & (1<<28 - 1))}
	}
	if flags&0x20 != 0 {
		u.LAI = c.lai()
	}
	return u
}

func (c *cursor) lai() ident.LAI { return ident.LAI{PLMN: c.plmn(), LAC: ident.LAC(c.uint16())} }

func writeGUTI(w *writer, g ident.GUTI) {
	w.plmn(g.MME.PLMN)
	w.uint(uint64(g.MME.Group)<<40|uint64(g.MME.Code)<<32|uint64(g.MTMSI), 7)
}

func readGUTI(c *cursor) ident.GUTI {
	mme := ident.GUMMEI{PLMN: c.plmn(), Group: ident.MMEGroupID(c.uint16()), Code: ident.MMECode(c.uint8())}
	return ident.GUTI{MME: mme, MTMSI: ident.MTMSI(c.uint32())}
}

// CompleteRequest is a UE's NAS message, for the old MME to verify (8.46).
type CompleteRequest struct {
	TAU bool `json:"tau"` // and not an Attach Request
	NAS Hex  `json:"nas"`
}

func writeCompleteRequest(w *writer, r CompleteRequest) {
	w.put(append([]byte{wire.Bit(r.TAU, 1)}, r.NAS...)...)
}
func readCompleteRequest(c *cursor) CompleteRequest { return CompleteRequest{c.uint8() == 1, c.all()} }

// FContainer is a transparent container of a handover (8.48).
type FContainer struct {
	Type  ContainerType `json:"type"`
	Value Hex           `json:"value"`
}

// ContainerType says whose container it is.
type ContainerType uint8

// The container types.
const (
	UTRANContainer  ContainerType = 1
	BSSContainer    ContainerType = 2
	EUTRANContainer ContainerType = 3
)

func writeFContainer(w *writer, f FContainer) { w.put(append([]byte{byte(f.Type)}, f.Value...)...) }
func readFContainer(c *cursor) FContainer     { return FContainer{ContainerType(c.uint8() & 0xf), c.all()} }

// FCause is a cause of S1AP, RANAP or BSSGP (8.49); the IE's instance says which.
type FCause struct {
	// Group is the alternative of S1AP's Cause, from 0 for radio network.
	Group uint8  `json:"group"`
	Value uint16 `json:"value"`
	// Wide takes two octets for the value, as RANAP's must.
	Wide bool `json:"wide,omitempty"`
}

func writeFCause(w *writer, f FCause) {
	w.put(f.Group)
	w.uint(uint64(f.Value), 1+int(wire.Bit(f.Wide, 1)))
}

func readFCause(c *cursor) FCause {
	f := FCause{Group: c.uint8() & 0xf, Wide: len(c.rest) > 1}
	f.Value = uint16(c.uint(1 + int(wire.Bit(f.Wide, 1))))
	return f
}

// Target is where a handover goes (8.51): an RNC in a routing area, or an eNB in a tracking area.
type Target struct {
	Type TargetType  `json:"type"`
	RAI  ident.RAI   `json:"rai,omitzero"`
	RNC  ident.RNCID `json:"rnc,omitempty"`
	TAI  ident.TAI   `json:"tai,omitzero"`
	ENB  ident.ENBID `json:"enb,omitempty"` // 28 bits for a home eNB
}

// TargetType says whether a Target is an RNC or an eNB (8.51).
type TargetType uint8

// The target types that Target can hold (8.51).
const (
	TargetRNC      TargetType = 0
	TargetMacroENB TargetType = 1
	TargetHomeENB  TargetType = 3
)

var errTargetType = errors.New("the target is neither an RNC nor a macro or home eNB")

// idSize is the octets of an eNB's identity, whose first four bits are spare.
func (t TargetType) idSize() int { return 3 + int(wire.Bit(t == TargetHomeENB, 1)) }

func writeTarget(w *writer, t Target) {
	w.put(byte(t.Type))
	switch t.Type {
	case TargetRNC:
		w.plmn(t.RAI.PLMN)
		w.uint(uint64(t.RAI.LAC)<<24|uint64(t.RAI.RAC)<<16|uint64(t.RNC), 5)
	case TargetMacroENB, TargetHomeENB:
		w.plmn(t.TAI.PLMN)
		w.uint(uint64(t.ENB), t.Type.idSize())
		w.uint(uint64(t.TAI.TAC), 2)
	default:
		w.check(errTargetType)
	}
}

func readTarget(c *cursor) (t Target) {
	switch t.Type = TargetType(c.uint8()); t.Type {
	case TargetRNC:
		t.RAI = ident.RAI{PLMN: c.plmn(), LAC: ident.LAC(c.uint16()), RAC: ident.RAC(c.uint8())}
		t.RNC = ident.RNCID(c.uint16())
		if len(c.rest) >= 2 { // an Extended RNC-ID follows, and replaces the RNC-ID (8.51)
			t.RNC = ident.RNCID(c.uint16())
		}
	case TargetMacroENB, TargetHomeENB:
		size := t.Type.idSize()
		t.TAI.PLMN, t.ENB, t.TAI.TAC = c.plmn(), ident.ENBID(c.uint(size)&(1<<(8*size-4)-1)), ident.TAC(c.uint16())
	default:
		c.check(errTargetType)
	}
	return t
}
