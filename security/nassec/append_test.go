package nassec_test

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/internal/aesmode"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestCallersBuffers(t *testing.T) {
	end := func(role security.Role) *nassec.Context {
		return must.Get(nassec.New(nassec.Config{Role: role, KASME: security.NewKASME([32]byte{}),
			Algorithms: security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}}))
	}
	ue, mme := end(security.UE), end(security.Network)
	plain, frame, buffer := []byte("attach complete"), append(make([]byte, 0, 64), "rrc"...), make([]byte, 0, 64)
	allocations := testing.AllocsPerRun(100, func() {
		whole, _, err := ue.AppendProtected(frame, nassec.Ciphered, plain)
		if err != nil || string(whole[:3]) != "rrc" || !bytes.Equal(must.Get(mme.ReceiveInto(buffer, whole[3:])).Plain, plain) {
			t.Fatalf("got %x, %v", whole, err)
		}
	})
	if hasAssembly := aesmode.Prepare([16]byte{}) == nil; hasAssembly && allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
