package ranap_test

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestATransparentContainerHasNoLengthOfItsOwn(t *testing.T) {
	for _, size := range []int{1, 3, 200, 20_000} {
		container := bytes.Repeat([]byte{0xa5}, size)
		wire, err := ranap.Append(nil, &ranap.RelocationCommand{TargetToSourceTransparentContainer: container, L3Information: []byte{7}})
		must.Succeed(t, err)
		if ie := []byte{0, 63, 0, 3, 0xa5, 0xa5, 0xa5}; size == 3 && !bytes.Contains(wire, ie) {
			t.Errorf("%x lacks %x", wire, ie)
		}
		m, err := ranap.Decode(wire)
		if got, ok := m.(*ranap.RelocationCommand); !ok || !bytes.Equal(got.TargetToSourceTransparentContainer, container) || len(got.L3Information) != 1 {
			t.Errorf("%d octets did not come back: %v", size, err)
		}
	}
}
