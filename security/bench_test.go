//go:build unix

package security_test

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// benchCPU also reports the process's CPU time, which holds on a busy machine.
func benchCPU(b *testing.B, name string, size int, run func()) {
	now := func() int64 {
		var t unix.Timespec
		must.Succeed(b, unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t))
		return t.Nano()
	}
	b.Run(fmt.Sprintf("%s/%d", name, size), func(b *testing.B) {
		b.SetBytes(int64(size))
		b.ReportAllocs()
		start := now()
		for b.Loop() {
			run()
		}
		b.ReportMetric(float64(now()-start)/float64(b.N), "cpu-ns/op")
	})
}

func BenchmarkAlgorithms(b *testing.B) {
	for _, size := range []int{64, 1400} {
		eachAlgorithm(size, func(name string, run func()) { benchCPU(b, name, size, run) })
		key, data := make([]byte, 16), make([]byte, size)
		block := must.Get(aes.NewCipher(key))
		benchCPU(b, "stdlib-ctr", size, func() { cipher.NewCTR(block, key).XORKeyStream(data, data) })
	}
}

func BenchmarkDerivation(b *testing.B) {
	kasme := security.NewKASME([32]byte{})
	benchCPU(b, "kenb", 32, func() { kasme.KeNB(1) })
}

// BenchmarkNAS protects a message and receives it, under EEA2 and EIA2.
func BenchmarkNAS(b *testing.B) {
	config := nassec.Config{KASME: security.NewKASME([32]byte{}), Algorithms: security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}}
	var ue, mme *nassec.Context
	plain, pdu, buffer := make([]byte, 64), make([]byte, 0, 128), make([]byte, 64)
	benchCPU(b, "round-trip", len(plain), func() {
		if ue == nil || ue.NearWrap() {
			config.Role = security.UE
			ue = must.Get(nassec.New(config))
			config.Role = security.Network
			mme = must.Get(nassec.New(config))
		}
		pdu, _, _ = ue.AppendProtected(pdu[:0], nassec.Ciphered, plain)
		must.Get(mme.ReceiveInto(buffer, pdu))
	})
}
