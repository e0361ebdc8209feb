package pdcp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/security"
)

const (
	// DRBHeaderSize is what Seal adds to an SDU.
	DRBHeaderSize = 2

	drbPeriod = 4096 // of the 12-bit sequence number
	dataBit   = 0x8000
)

// SN is a DRB's 12-bit sequence number.
type SN uint16

// SplitCount returns the two parts of a DRB's COUNT, as S1AP and X2AP carry them.
func SplitCount(c security.Count) (hfn uint32, sn SN) {
	return uint32(c / drbPeriod), SN(c % drbPeriod)
}

// JoinCount undoes SplitCount.
func JoinCount(hfn uint32, sn SN) security.Count {
	return security.Count(hfn)*drbPeriod + security.Count(sn%drbPeriod)
}

// DRB is one end of a data radio bearer over RLC AM. User data has no MAC: a
// changed PDU deciphers to a changed SDU.
type DRB struct {
	// Audit, if set, sees each use of a key for sending.
	Audit security.Audit
	// WrapThreshold is the COUNT from which NearWrap is true. Zero means
	// DefaultWrapThreshold.
	WrapThreshold security.Count

	entity
	keys         *Keys
	upEnc        *security.Cipher // nil until a packet needs it
	firstMissing security.Count   // Last_Submitted_PDCP_RX_SN + 1, with its HFN
	held         []security.Count // received beyond firstMissing, ascending
}

// NewDRB returns the bearer with a drb-Identity of 1 to 32, and both COUNTs at
// zero. An identity must not be used again under the same keys (TS 36.331 5.3.1.2).
func NewDRB(role security.Role, id int, keys *Keys) (*DRB, error) {
	d := new(DRB)
	if err := d.Init(role, id, keys); err != nil {
		return nil, err
	}
	return d, nil
}

// Init is NewDRB for a zero DRB that is part of another value.
func (d *DRB) Init(role security.Role, id int, keys *Keys) (err error) {
	if keys == nil {
		return errors.New("DRB needs keys")
	}
	d.keys = keys
	d.entity, err = newEntity("DRB", role, id, 32)
	return err
}

// SetKeys changes the keys. The COUNTs carry on (TS 36.323 5.2.1.1, 5.2.2.1).
func (d *DRB) SetKeys(keys *Keys) { d.keys, d.upEnc = required(keys), nil }

// cipher derives K_UPenc at its first use, which many connections never come to.
func (d *DRB) cipher() *security.Cipher {
	if d.upEnc == nil {
		a := d.keys.algorithms.Ciphering
		c, err := security.NewCipher(a, d.keys.kenb.UPEnc(a))
		if err != nil {
			panic(err) // NewKeys has made a cipher of the same algorithm
		}
		d.upEnc = &c
	}
	return d.upEnc
}

// NextCount returns the next COUNT to assign in the sending direction, and the
// first missing one in the receiving direction.
func (d *DRB) NextCount(direction security.Direction) security.Count {
	if direction == d.role.Sends() {
		return d.nextSend
	}
	return d.firstMissing
}

// NearWrap reports whether either COUNT has reached WrapThreshold.
func (d *DRB) NearWrap() bool { return d.nearWrap(d.firstMissing, d.WrapThreshold) }

// Assign returns the COUNT for a new SDU. After [MaxCount] it fails with
// [security.ErrCountExhausted].
func (d *DRB) Assign() (security.Count, error) { return d.takeCount() }

// Seal appends to dst the PDU that carries sdu under count. The same SDU may be
// sealed again under its COUNT, as after a handover; another SDU must not.
// count comes from Assign, here or at the eNB whose State was taken over.
//
// To seal in place, leave [DRBHeaderSize] octets between the end of dst and sdu.
func (d *DRB) Seal(dst []byte, count security.Count, sdu []byte) ([]byte, error) {
	if err := checkSDU(sdu); err != nil {
		return dst, err
	}
	if count >= d.nextSend {
		return dst, fmt.Errorf("COUNT %d has not been assigned: the next is %d", count, d.nextSend)
	}
	in := d.sending(count)
	if d.Audit != nil {
		d.Audit(security.Use{Key: d.cipher().Fingerprint(), Purpose: security.UPCiphering, Input: in}, sdu)
	}
	dst, pdu := extend(dst, DRBHeaderSize+len(sdu))
	binary.BigEndian.PutUint16(pdu, dataBit|uint16(count%drbPeriod))
	d.cipher().XOR(in, pdu[DRBHeaderSize:], sdu)
	return dst, nil
}

// Open is the gate for a data PDU that RLC delivered in order. It finds the
// COUNT (TS 36.323 5.1.2.1.2), appends the SDU to dst, and moves the window past
// it. The error is a [security.Discard]; for a duplicate the COUNT is set too.
//
// To open in place, pass pdu[DRBHeaderSize:DRBHeaderSize] as dst.
func (d *DRB) Open(dst, pdu []byte) ([]byte, security.Count, error) { return d.open(dst, pdu, true) }

// OpenOutOfOrder deciphers one of the PDUs that RLC gives up when it is
// re-established: the window stays at the first missing one. The caller holds
// each SDU until NextCount for the receiving direction has passed its COUNT.
func (d *DRB) OpenOutOfOrder(dst, pdu []byte) ([]byte, security.Count, error) {
	return d.open(dst, pdu, false)
}

func (d *DRB) open(dst, pdu []byte, inOrder bool) ([]byte, security.Count, error) {
	if IsControl(pdu) {
		return dst, 0, security.DiscardControlPDU
	}
	if err := checkPDU(pdu, DRBHeaderSize); err != nil {
		return dst, 0, err
	}
	ahead := (security.Count(binary.BigEndian.Uint16(pdu)) - d.firstMissing) % drbPeriod
	count := d.firstMissing + ahead
	switch {
	case ahead >= Window:
		return dst, count - drbPeriod, security.DiscardDuplicate
	case count > MaxCount || count < d.firstMissing:
		return dst, 0, security.DiscardExhausted
	case !d.note(count, inOrder):
		return dst, count, security.DiscardDuplicate
	}
	dst, sdu := extend(dst, len(pdu)-DRBHeaderSize)
	d.cipher().XOR(d.receiving(count), sdu, pdu[DRBHeaderSize:])
	return dst, count, nil
}

// note records a COUNT within the window, and reports whether it is new. A PDU
// in order moves the window even if it is held already: the sender has given up
// those before it.
func (d *DRB) note(count security.Count, inOrder bool) bool {
	i, duplicate := slices.BinarySearch(d.held, count)
	if !inOrder && count != d.firstMissing {
		if !duplicate {
			d.held = slices.Insert(d.held, i, count)
		}
		return !duplicate
	}
	d.firstMissing, d.held = count+1, d.held[i:]
	for len(d.held) > 0 && d.held[0] <= d.firstMissing {
		d.firstMissing, d.held = d.held[0]+1, d.held[1:]
	}
	return !duplicate
}

// extend lengthens b by n octets, and also returns those.
func extend(b []byte, n int) (whole, added []byte) {
	whole = slices.Grow(b, n)[:len(b)+n]
	return whole, whole[len(b):]
}
