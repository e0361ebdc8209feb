package pdcp

import (
	"errors"

	"github.com/keyhop/keyhop/security"
)

const (
	srbPeriod = 32 // of the 5-bit sequence number
	macSize   = 4
)

// ErrKeysUsed means that restarting the COUNTs would use one twice under a key.
var ErrKeysUsed = errors.New("this bearer has already sent under that K_eNB: its COUNTs cannot restart")

// SRB is one end of a signalling radio bearer. It starts without security.
//
// The AS security mode procedure (TS 36.331 5.3.4) on SRB1 goes:
//
//	eNB                                  UE
//	StartIntegrity(Downlink, keys)
//	Protect(command)                     r := Receive(pdu), and parse r.SDU
//	StartCiphering(Downlink, keys)       Verify(r, keys)
//	                                     StartIntegrity(Uplink, keys)
//	r := Receive(pdu), and parse r.SDU   Protect(complete)
//	Verify(r, keys)                      Activate(keys)
//	Activate(keys)
type SRB struct {
	// Audit, if set, sees each use of a key for sending.
	Audit security.Audit
	// WrapThreshold is the COUNT from which NearWrap is true. Zero means
	// DefaultWrapThreshold.
	WrapThreshold security.Count

	entity
	nextReceive          security.Count
	integrity, ciphering [2]*Keys // by direction; nil until started
}

// NewSRB returns SRB1 or SRB2.
func NewSRB(role security.Role, id int) (*SRB, error) {
	s := new(SRB)
	if err := s.Init(role, id); err != nil {
		return nil, err
	}
	return s, nil
}

// Init is NewSRB for a zero SRB that is part of another value.
func (s *SRB) Init(role security.Role, id int) (err error) {
	s.entity, err = newEntity("SRB", role, id, 2)
	return err
}

// StartIntegrity protects or verifies one direction from the next PDU on.
func (s *SRB) StartIntegrity(d security.Direction, keys *Keys) { s.integrity[d&1] = required(keys) }

// StartCiphering ciphers or deciphers one direction from the next PDU on.
func (s *SRB) StartCiphering(d security.Direction, keys *Keys) { s.ciphering[d&1] = required(keys) }

// Activate starts integrity and ciphering in both directions. The COUNTs carry on.
func (s *SRB) Activate(keys *Keys) {
	both := [2]*Keys{required(keys), keys}
	s.integrity, s.ciphering = both, both
}

// required keeps a nil from quietly turning security off.
func required(keys *Keys) *Keys {
	if keys == nil {
		panic("pdcp: nil Keys")
	}
	return keys
}

// Reestablish activates new keys and restarts both COUNTs, at handover or RRC
// re-establishment (TS 36.323 5.2.1.3, 5.2.2.3). It fails with [ErrKeysUsed] if
// the bearer has sent under the same K_eNB, as when a UE re-establishes at the
// cell to which it has just sent a handover's Complete.
func (s *SRB) Reestablish(keys *Keys) error {
	if current := s.integrity[s.role.Sends()]; current != nil && current.kenb == keys.kenb && s.nextSend > 0 {
		return ErrKeysUsed
	}
	s.Activate(keys)
	s.nextSend, s.nextReceive = 0, 0
	return nil
}

// NextCount returns the lowest COUNT not yet used in a direction.
func (s *SRB) NextCount(d security.Direction) security.Count {
	if d == s.role.Sends() {
		return s.nextSend
	}
	return s.nextReceive
}

// NearWrap reports whether either COUNT has reached WrapThreshold.
func (s *SRB) NearWrap() bool { return s.nearWrap(s.nextReceive, s.WrapThreshold) }

// Protect returns a new PDU that carries an RRC message under the next COUNT,
// and that COUNT. Before integrity starts, MAC-I is zero. After [MaxCount] it
// fails with [security.ErrCountExhausted].
func (s *SRB) Protect(sdu []byte) ([]byte, security.Count, error) { return s.AppendProtected(nil, sdu) }

// AppendProtected is like Protect, but appends the PDU to dst.
func (s *SRB) AppendProtected(dst, sdu []byte) ([]byte, security.Count, error) {
	if err := checkSDU(sdu); err != nil {
		return nil, 0, err
	}
	count, err := s.takeCount()
	if err != nil {
		return nil, 0, err
	}
	in := s.sending(count)
	out, pdu := extend(dst, 1+len(sdu)+macSize)
	pdu[0] = byte(count % srbPeriod)
	covered := pdu[:1+copy(pdu[1:], sdu)]
	clear(pdu[len(covered):])
	if k := s.integrity[in.Direction]; k != nil {
		if s.Audit != nil {
			s.Audit(security.Use{Key: k.rrcInt.Fingerprint(), Purpose: security.RRCIntegrity, Input: in}, covered)
		}
		*(*security.MACI)(pdu[len(covered):]) = k.rrcInt.Sum(in, covered)
	}
	if k := s.ciphering[in.Direction]; k != nil {
		if s.Audit != nil {
			s.Audit(security.Use{Key: k.rrcEnc.Fingerprint(), Purpose: security.RRCCiphering, Input: in}, pdu[1:])
		}
		k.rrcEnc.XOR(in, pdu[1:], pdu[1:])
	}
	return out, count, nil
}
