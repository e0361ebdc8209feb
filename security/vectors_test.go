package security_test

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
)

func newCipher(a security.EEA, key []byte) *security.Cipher {
	return new(must.Get(security.NewCipher(a, must.Get(security.KeyFromBytes[security.UPEncKey](key)))))
}

func newMAC(a security.EIA, key []byte) *security.MAC {
	return new(must.Get(security.NewMAC(a, must.Get(security.KeyFromBytes[security.RRCIntKey](key)))))
}

type vector struct {
	Source                                          string
	Key, Count, Plaintext, Ciphertext, Message, MAC shareddata.Hex
	Bearer                                          security.Bearer
	Direction                                       security.Direction
	Bits                                            int `json:"length_bits"`
}

func (v vector) input() security.Input {
	return security.Input{Count: security.Count(binary.BigEndian.Uint32(v.Count)), Bearer: v.Bearer, Direction: v.Direction}
}

// xor ciphers the vector's bits, and clears the rest of their last octet as the published results do.
func (v vector) xor(cipher func(security.Input, []byte, []byte), dst, src []byte) {
	cipher(v.input(), dst, src[:(v.Bits+7)/8])
	dst[(v.Bits-1)/8] &= 0xff << (-v.Bits & 7)
}

func (v vector) checkCipher(t *testing.T, a security.EEA) {
	got := make([]byte, len(v.Plaintext))
	c := newCipher(a, v.Key)
	v.xor(c.XOR, got, v.Plaintext)
	if !bytes.Equal(got, v.Ciphertext) {
		t.Errorf("%v, %s: got %x, want %x", a, v.Source, got, v.Ciphertext)
	}
	v.xor(c.XOR, got, got)
	if !bytes.Equal(got, v.Plaintext) {
		t.Errorf("%v, %s: deciphering in place gave %x", a, v.Source, got)
	}
}

func (v vector) checkMAC(t *testing.T, a security.EIA) {
	message := append(bytes.Clone(v.Message), 0xff) // nothing past the length may count
	message[v.Bits/8] |= 0xff >> (v.Bits % 8)
	if got := newMAC(a, v.Key).SumBits(v.input(), message, v.Bits); got != security.MACI(v.MAC) {
		t.Errorf("%v, %s: got %v, want %x", a, v.Source, got, v.MAC)
	}
}

func TestConformanceVectors(t *testing.T) {
	for n := range uint8(3) {
		eea, eia := security.EEA(n+1), security.EIA(n+1)
		for _, v := range shareddata.Vectors[vector](t, eea) {
			v.checkCipher(t, eea)
		}
		for _, v := range shareddata.Vectors[vector](t, eia) {
			v.checkMAC(t, eia)
		}
	}
}

type kdfExample struct {
	Key, KASME, KeNB, NH, CK, IK shareddata.Hex
	Star                         shareddata.Hex `json:"kenb_star"`
	AlgorithmKey                 shareddata.Hex `json:"alg_key"`
	Token                        shareddata.Hex `json:"nas_token"`
	P                            []shareddata.Hex
	PLMN                         ident.PLMN
	Count                        security.Count
	NCC, Distinguisher           int
	Algorithm                    uint8
	PCI                          ident.PCI
	EARFCN                       ident.EARFCN `json:"earfcn_dl"`
	KeyIs                        string       `json:"key_is"`
}

func (e kdfExample) derive(t *testing.T, fc string) (got, want []byte) {
	key := [32]byte(e.Key)
	kasme, kenb := security.NewKASME(key), security.NewKeNB(key)
	ck, ik := security.NewCK([16]byte(key[:16])), security.NewIK([16]byte(key[16:]))
	nonce := func(i int) security.Nonce { return security.Nonce(binary.BigEndian.Uint32(e.P[i])) }
	both := func(ck security.CK, ik security.IK) ([]byte, []byte) {
		return append(ck.Bytes(), ik.Bytes()...), append(e.CK, e.IK...)
	}
	switch fc {
	case "10":
		return security.DeriveKASME(ck, ik, e.PLMN, [6]byte(e.P[1])).Bytes(), e.KASME
	case "11":
		return kasme.KeNB(e.Count).Bytes(), e.KeNB
	case "12":
		if e.NCC == 1 {
			return kasme.FirstNH(security.NewKeNB([32]byte(e.P[0]))).Bytes(), e.NH
		}
		return kasme.NextNH(security.NewNH([32]byte(e.P[0]))).Bytes(), e.NH
	case "13":
		if e.KeyIs == "NH" {
			return security.NewNH(key).Star(e.PCI, e.EARFCN).Bytes(), e.Star
		}
		return kenb.Star(e.PCI, e.EARFCN).Bytes(), e.Star
	case "15":
		eea, eia := security.EEA(e.Algorithm), security.EIA(e.Algorithm)
		return [][]byte{
			kasme.NASEnc(eea).Bytes(), kasme.NASInt(eia).Bytes(), kenb.RRCEnc(eea).Bytes(),
			kenb.RRCInt(eia).Bytes(), kenb.UPEnc(eea).Bytes(), kenb.UPInt(eia).Bytes(),
		}[e.Distinguisher-1], e.AlgorithmKey
	case "16":
		return both(kasme.MapAtHandover(e.Count))
	case "17":
		return new(kasme.NASToken(e.Count))[:], e.Token
	case "18":
		return security.MapKASMEAtHandover(ck, ik, nonce(0)).Bytes(), e.KASME
	case "19":
		return security.MapKASMEInIdle(ck, ik, nonce(0), nonce(1)).Bytes(), e.KASME
	case "1b":
		return both(kasme.MapInIdle(e.Count))
	}
	t.Fatalf("no derivation has FC %s", fc)
	return nil, nil
}

func TestDerivationVectors(t *testing.T) {
	file := shareddata.JSON[struct {
		Derivations []struct {
			Name, FC string
			Examples []kdfExample
		}
	}](t, "vectors/kdf.json")
	if len(file.Derivations) < 10 {
		t.Fatalf("only %d derivations", len(file.Derivations))
	}
	for _, d := range file.Derivations {
		for i, e := range d.Examples {
			if got, want := e.derive(t, d.FC); !bytes.Equal(got, want) {
				t.Errorf("%s, example %d: got %x, want %x", d.Name, i, got, want)
			}
		}
	}
}
