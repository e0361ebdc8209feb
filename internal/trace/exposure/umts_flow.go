package exposure

import (
	"bytes"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

const (
	snBits = 12 // of RLC AM; the rest of COUNT-C is the HFN
	// maxMisses bounds the SDUs of a flow for which every HFN is tried in vain.
	maxMisses = 16
)

// umtsFlow is one direction of a bearer of NAS or of packets, with its ciphered SDUs reassembled.
type umtsFlow struct {
	rb        utran.RB
	direction air.Direction
	rlc       *umtsrlc.AM
	inClear   [1 << snBits]bool // by sequence number
	partial   []piece
	sdus      [][]piece
	// secured says that it carried more than the NAS messages which come before a security mode command.
	secured bool
}

// piece is the payload of one RLC PDU.
type piece struct {
	sn   uint16
	data []byte
}

func (f *umtsFlow) carriesNAS() bool { return f.rb == umtsuu.RBNAS }

func (f *umtsFlow) overhear(frame air.UMTSFrame) {
	f.inClear[umtsrlc.SequenceNumber(frame.PDU)] = !frame.Opaque
	_ = f.rlc.Receive(slices.Clone(frame.PDU)) // a damaged PDU is simply not read
	keep := func(sn uint16, data []byte) error {
		f.partial = append(f.partial, piece{sn, slices.Clone(data)})
		return nil
	}
	for sdu, err := f.rlc.Next(keep); sdu != nil || err != nil; sdu, err = f.rlc.Next(keep) {
		ciphered := !f.inClear[f.partial[0].sn]
		if ciphered {
			f.sdus = append(f.sdus, f.partial)
		}
		_, protected := utran.ReadCheckInfo(sdu)
		f.secured = f.secured || ciphered || protected || !f.carriesNAS()
		f.partial = nil
	}
}

// setting is all that deciphering takes but the key. None of it is secret.
type setting struct {
	algorithm security.UEA
	hfn       utran.Start // of an SDU's first piece
}

func (f *umtsFlow) decipher(sdu []piece, ck security.CK, s setting) (plain []byte) {
	cipher, _ := security.NewUMTSCipher(s.algorithm, ck) // the algorithm is known, and a key log has no empty key
	for i, p := range sdu {
		count := security.Count(s.hfn)<<snBits + security.Count(sdu[0].sn) + security.Count(i)
		plain = append(plain, p.data...)
		data := plain[len(plain)-len(p.data):]
		cipher.XOR(security.Input{Count: count, Bearer: security.Bearer(f.rb - 1), Direction: security.Direction(f.direction)}, data, data)
	}
	return plain
}

// opens reports whether an SDU deciphers to exactly one IP packet, or to exactly one RRC message that holds a NAS message.
func (f *umtsFlow) opens(sdu []piece, ck security.CK, s setting) bool {
	plain := f.decipher(sdu, ck, s)
	if f.carriesNAS() {
		return f.isTransfer(plain)
	}
	return packet.IsIP(plain)
}

// isTransfer reports whether plain is a protected direct transfer, to the last octet.
func (f *umtsFlow) isTransfer(plain []byte) bool {
	m, _ := rrc.Decode(f.direction, air.UMTSDCCH, plain)
	if !rrc.HoldsNAS(f.direction, m) {
		return false
	}
	const checkInfo = 5 // octets, which encode otherwise without the IK
	_, protected := utran.ReadCheckInfo(plain)
	again, err := rrc.Encode(f.direction, air.UMTSDCCH, m, true)
	return err == nil && protected && bytes.Equal(again[checkInfo:], plain[checkInfo:])
}

// stretch is SDUs of a flow that one key opens under one setting.
type stretch struct {
	*umtsFlow
	setting
	sdus  [][]piece
	first []byte // what the first deciphers to
}

// stretches finds out with everyone's keys how the flow was ciphered. Each
// eavesdropper is then told the settings, and needs only the key.
func (f *umtsFlow) stretches(keys []security.CK) (found []stretch) {
	var current security.CK
	misses := 0
	for _, sdu := range f.sdus {
		if last := len(found) - 1; last >= 0 && f.opens(sdu, current, found[last].setting) {
			found[last].sdus = append(found[last].sdus, sdu)
		} else if ck, s, ok := f.search(sdu, keys); ok {
			current, found = ck, append(found, stretch{f, s, [][]piece{sdu}, f.decipher(sdu, ck, s)})
		} else if misses++; misses == maxMisses {
			break
		}
	}
	// A packet that stands alone may be noise that looks like one.
	return slices.DeleteFunc(found, func(s stretch) bool { return len(s.sdus) == 1 && !f.carriesNAS() })
}

func (f *umtsFlow) search(sdu []piece, keys []security.CK) (security.CK, setting, bool) {
	for hfn := range utran.Start(maxStart) {
		for _, ck := range keys {
			for _, algorithm := range []security.UEA{security.UEA2, security.UEA1} {
				if s := (setting{algorithm, hfn}); f.opens(sdu, ck, s) {
					return ck, s, true
				}
			}
		}
	}
	return security.CK{}, setting{}, false
}

// count returns how many of the stretch's SDUs a key opens. It must get the first one right to
// the octet, as one of thousands of wrong keys may give something that looks like a packet.
func (s stretch) count(ck security.CK) (n int) {
	if !bytes.Equal(s.decipher(s.sdus[0], ck, s.setting), s.first) {
		return 0
	}
	for _, sdu := range s.sdus {
		if s.opens(sdu, ck, s.setting) {
			n++
		}
	}
	return n
}
