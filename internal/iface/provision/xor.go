package provision

import (
	"crypto/subtle"
	"errors"

	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// xor is the algorithm of test USIMs (TS 34.108 8.1.2), which srsEPC's stock
// subscriber file uses. One authentication shows an eavesdropper half of K.
type xor struct{ k security.K }

func newXOR(k security.K) (aka.Algorithm, error) {
	if len(k.Bytes()) != 16 {
		return nil, errors.New("the XOR algorithm needs a K of 32 hex digits")
	}
	return xor{k}, nil
}

// out returns XDOUT twice over, so that a rotation is a slice.
func (x xor) out(rand aka.RAND) []byte {
	subtle.XORBytes(rand[:], rand[:], x.k.Bytes())
	return append(rand[:], rand[:]...)
}

func (x xor) F1(rand aka.RAND, sqn aka.SQN, amf aka.AMF) (mac aka.MAC) {
	s, a := sqn.Bytes(), amf.Bytes()
	subtle.XORBytes(mac[:], x.out(rand), append(s[:], a[:]...))
	return mac
}

func (x xor) F1Star(rand aka.RAND, sqn aka.SQN, amf aka.AMF) aka.MAC { return x.F1(rand, sqn, amf) }

func (x xor) F2345(rand aka.RAND) (aka.RES, security.CK, security.IK, aka.AK) {
	out := x.out(rand)
	res, _ := aka.RESFromBytes(out[:8]) // the length that srsUE sends
	return res, security.NewCK([16]byte(out[1:])), security.NewIK([16]byte(out[2:])), aka.AK(out[3:])
}

func (x xor) F5Star(rand aka.RAND) aka.AK { return aka.AK(x.out(rand)[3:]) }
