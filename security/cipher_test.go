package security_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/emmansun/gmsm/zuc"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
)

func TestPublishedFigures(t *testing.T) {
	figure := func(source, key, count string, bearer security.Bearer, d security.Direction, bits int, in, out string) vector {
		return vector{source, must.Hex(key), must.Hex(count), must.Hex(in), must.Hex(out), must.Hex(in), must.Hex(out), bearer, d, bits}
	}
	figure("TS 35.217 UEA2 test set 3", "5acb1d644c0d51204ea5f1451010d852", "fa556b26", 3, 1, 120,
		"ad9c441f890b38c457a49d421407e8", "ba0f31300334c56b52a7497cbac046").checkCipher(t, security.EEA1)
	figure("TS 33.401 C.1 test set 1", "d3c5d592327fb11c4035c6680af8c6d1", "398a59b4", 21, 1, 253,
		"981ba6824c1bfb1ab485472029b71d808ce33e2cc3c0b5fc1f3de8a6dc66b1f0",
		"e9fed8a63d155304d71df20bf3e82214b20ed7dad2f233dc3c22d7bdeeed8e78").checkCipher(t, security.EEA2)
	figure("TS 35.223 128-EEA3 test set 1", "173d14ba5003731d7a60049470f00a29", "66035492", 15, 0, 193,
		"6cf65340735552ab0c9752fa6f9025fe0bd675d9005875b200", "a6c85fc66afb8533aafc2518dfe784940ee1e4b030238cc800").checkCipher(t, security.EEA3)
	figure("TS 33.401 C.4 test set 1", "2bd6459f82c5b300952c49104881ff48", "38a6f056", 31, 0, 88,
		"3332346263393861373479", "731f1165").checkMAC(t, security.EIA1)
	figure("TS 33.401 C.2 test set 1", "2bd6459f82c5b300952c49104881ff48", "38a6f056", 24, 0, 58,
		"3332346263393840", "118c6eb8").checkMAC(t, security.EIA2)
	figure("TS 35.223 128-EIA3 test set 1", "00000000000000000000000000000000", "00000000", 0, 0, 1,
		"00", "c8a9595e").checkMAC(t, security.EIA3)
}

// cmac is NIST SP 800-38B as written, over the standard library's CBC.
func cmac(block cipher.Block, message []byte) []byte {
	subkey := make([]byte, 16)
	double := func() {
		n := new(big.Int).Lsh(new(big.Int).SetBytes(subkey), 1)
		if n.Bit(128) == 1 {
			n.SetBit(n, 128, 0).Xor(n, big.NewInt(0x87))
		}
		n.FillBytes(subkey)
	}
	block.Encrypt(subkey, subkey)
	double()
	if len(message)%16 != 0 {
		message = append(append(message, 0x80), make([]byte, 15-len(message)%16)...)
		double()
	}
	last := message[len(message)-16:]
	subtle.XORBytes(last, last, subkey)
	cipher.NewCBCEncrypter(block, make([]byte, 16)).CryptBlocks(message, message)
	return last
}

func TestEveryLengthAgainstOtherLibraries(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for size := range 600 {
		key, message := make([]byte, 16), make([]byte, size)
		must.Get(random.Read(key))
		must.Get(random.Read(message))
		count, bearer, direction := uint32(random.Uint64()), uint32(size%32), uint32(size/32%2)
		in := security.Input{Count: security.Count(count), Bearer: security.Bearer(bearer), Direction: security.Direction(direction)}
		prefix := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, count), bearer<<27|direction<<26)
		block := must.Get(aes.NewCipher(key))

		for a, stream := range map[security.EEA]cipher.Stream{
			security.EEA2: cipher.NewCTR(block, append(bytes.Clone(prefix), make([]byte, 8)...)),
			security.EEA3: must.Get(zuc.NewEEACipher(key, count, bearer, direction)),
		} {
			// Whole blocks, as gmsm's portable code panics at some other lengths.
			got, want := make([]byte, size), make([]byte, 640)
			stream.XORKeyStream(want, append(bytes.Clone(message), make([]byte, len(want)-size)...))
			newCipher(a, key).XOR(in, got, message)
			if !bytes.Equal(got, want[:size]) {
				t.Fatalf("%v differs at %d octets", a, size)
			}
		}
		if want := cmac(block, append(prefix, message...)); !newMAC(security.EIA2, key).Verify(in, message, security.MACI(want)) {
			t.Fatalf("eia2 differs at %d octets", size)
		}
		bits := max(0, 8*size-size/4%8)
		want := must.Get(zuc.NewEIAHash(key, count, bearer, direction)).Finish(message, bits)
		if newMAC(security.EIA3, key).SumBits(in, message, bits) != security.MACI(want) {
			t.Fatalf("eia3 differs at %d bits", bits)
		}
	}
}

func TestUnusableAlgorithms(t *testing.T) {
	kenb := security.NewKeNB([32]byte{})
	_, err1 := security.NewCipher(4, kenb.UPEnc(4))
	_, err2 := security.NewMAC(7, kenb.RRCInt(7))
	_, err3 := security.NewCipher(security.EEA2, security.UPEncKey{})
	if !errors.Is(err1, security.ErrUnknownAlgorithm) || !errors.Is(err2, security.ErrUnknownAlgorithm) || err3 == nil {
		t.Error(err1, err2, err3)
	}
	if new(security.MAC).Verify(security.Input{}, nil, security.MACI{}) {
		t.Error("a MAC without a key verified")
	}
}

func eachAlgorithm(size int, f func(name string, run func())) {
	key, data := make([]byte, 16), make([]byte, size)
	for n := range uint8(3) {
		c, m := newCipher(security.EEA(n+1), key), newMAC(security.EIA(n+1), key)
		f(fmt.Sprint(c), func() { c.XOR(security.Input{}, data, data) })
		f(fmt.Sprint(m), func() { m.Sum(security.Input{}, data) })
	}
	f8 := must.Get(security.NewUMTSCipher(security.UEA1, security.NewCK([16]byte{})))
	f9 := must.Get(security.NewUMTSMAC(security.UIA1, security.NewIK([16]byte{})))
	f(fmt.Sprint(f8), func() { f8.XOR(security.Input{}, data, data) })
	f(fmt.Sprint(f9), func() { f9.SumBits(0, 0, 0, data, 8*size) })
}

func TestNoAllocation(t *testing.T) {
	check := func(name string, run func()) {
		if n := testing.AllocsPerRun(100, run); n > 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
	eachAlgorithm(1400, check)
	kasme := security.NewKASME([32]byte{})
	check("derivation", func() { kasme.FirstNH(kasme.KeNB(1)).Star(1, 70000).UPEnc(security.EEA2) })
	long := make([]byte, 1000)
	check("HashMME", func() { security.HashMME(long) })
}
