package security_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/internal/kasumi"
)

func (v vector) checkF8(t *testing.T, a security.UEA) {
	c, got := must.Get(security.NewUMTSCipher(a, security.NewCK([16]byte(v.Key)))), bytes.Clone(v.Plaintext)
	v.xor(c.XOR, got, got)
	if !bytes.Equal(got, v.Ciphertext) {
		t.Errorf("%v, %s: got %x, want %x", a, v.Source, got, v.Ciphertext)
	}
}

type f9Vector struct {
	vector
	Fresh shareddata.Hex
}

func (v f9Vector) check(t *testing.T, a security.UIA) {
	message := append(bytes.Clone(v.Message), 0xff) // nothing past the length may count
	message[v.Bits/8] |= 0xff >> (v.Bits % 8)
	m := must.Get(security.NewUMTSMAC(a, security.NewIK([16]byte(v.Key))))
	got := m.SumBits(v.input().Count, security.Fresh(binary.BigEndian.Uint32(v.Fresh)), v.Direction, message, v.Bits)
	if got != security.MACI(v.MAC) {
		t.Errorf("%v, %s: got %v, want %x", a, v.Source, got, v.MAC)
	}
}

func TestUMTSConformanceVectors(t *testing.T) {
	for _, a := range []security.UEA{security.UEA1, security.UEA2} {
		for _, v := range shareddata.Vectors[vector](t, a) {
			v.checkF8(t, a)
		}
	}
	for _, a := range []security.UIA{security.UIA1, security.UIA2} {
		for _, v := range shareddata.Vectors[f9Vector](t, a) {
			v.check(t, a)
		}
	}
	for _, v := range shareddata.Vectors[struct {
		vector
		Iterations int
	}](t, "kasumi") {
		block := binary.BigEndian.Uint64(v.Plaintext)
		for range v.Iterations {
			block = kasumi.Encrypt((*[16]byte)(v.Key), block)
		}
		if block != binary.BigEndian.Uint64(v.Ciphertext) {
			t.Errorf("%s: got %x, want %x", v.Source, block, v.Ciphertext)
		}
	}
}

func TestUMTSPublishedFigures(t *testing.T) {
	f8 := vector{Source: "TS 35.203 and 35.217 f8 test set 3", Key: must.Hex("5acb1d644c0d51204ea5f1451010d852"),
		Count: must.Hex("fa556b26"), Bearer: 3, Direction: 1, Bits: 120, Plaintext: must.Hex("ad9c441f890b38c457a49d421407e8")}
	for a, want := range map[security.UEA]string{
		security.UEA0: "ad9c441f890b38c457a49d421407e8",
		security.UEA1: "9bc92ca803c67b28a11a4bee5a0c25",
		security.UEA2: "ba0f31300334c56b52a7497cbac046",
	} {
		f8.Ciphertext = must.Hex(want)
		f8.checkF8(t, a)
	}
	f9 := f9Vector{vector{Source: "TS 35.203 and 35.217 f9 test set 1", Key: must.Hex("2bd6459f82c5b300952c49104881ff48"),
		Count: must.Hex("38a6f056"), Bits: 189, Message: must.Hex("6b227737296f393c8079353edc87e2e805d2ec49a4f2d8e0")}, must.Hex("05d2ec49")}
	for a, want := range map[security.UIA]string{security.UIA1: "f63bd72c", security.UIA2: "2bce1820"} {
		f9.MAC = must.Hex(want)
		f9.check(t, a)
	}
}

func TestUMTSSelection(t *testing.T) {
	ue := security.UMTSCapabilitiesFromRRC(0x000b, 0x0002) // uea0, uea1, a spare; uia1
	if uea, uia := security.AllUMTSAlgorithms().RRC(); uea != 7 || uia != 6 {
		t.Errorf("all algorithms are %04x, %04x in RRC", uea, uia)
	}
	both := []security.UIA{security.UIA2, security.UIA1}
	if got, err := ue.Select([]security.UEA{3, security.UEA2, security.UEA1}, both); err != nil || got.String() != "uea1/uia1" {
		t.Error(got, err)
	}
	_, noCipher := ue.Select([]security.UEA{security.UEA2}, both) // never a silent UEA0
	_, noMAC := ue.Select([]security.UEA{security.UEA1}, both[:1])
	if !errors.Is(noCipher, security.ErrNoCommonAlgorithm) || !errors.Is(noMAC, security.ErrNoCommonAlgorithm) {
		t.Error(noCipher, noMAC)
	}
	var a security.UIA
	if err := a.UnmarshalText([]byte(" UIA2 ")); err != nil || a.Wire() != 1 || security.UIAFromWire(1) != a {
		t.Error(a, err)
	}
	if err := a.UnmarshalText([]byte("uia0")); fmt.Sprint(err) != `unknown algorithm "uia0": use uia1 or uia2` {
		t.Error(err)
	}
	_, err := security.NewUMTSMAC(0, security.NewIK([16]byte{}))
	must.FailWith(t, err, security.ErrUnknownAlgorithm)
}

// At 63 bits, UIA1's padding takes a block of its own. No published vector has
// that length; these figures are from Intel's ipsec-mb 1.3.
func TestUIA1AtTheBlockBoundary(t *testing.T) {
	for bits, want := range map[int]string{62: "a0a8b1c6", 63: "fae18642", 64: "5129aee7"} {
		f9Vector{vector{Source: fmt.Sprint(bits, " bits"), Key: must.Hex("000102030405060708090a0b0c0d0e0f"), Count: must.Hex("01020304"),
			Direction: 1, Bits: bits, Message: must.Hex("0b30557a9fc4e90e"), MAC: must.Hex(want)}, must.Hex("05060708")}.check(t, security.UIA1)
	}
}
