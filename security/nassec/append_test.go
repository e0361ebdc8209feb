package nassec_test

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security/internal/aesmode"
	"github.com/keyhop/keyhop/security/nassec"
)

func TestCallersBuffers(t *testing.T) {
	ue, mme := pair(aes, 0)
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
