package rua_test

import (
	"testing"

	"github.com/keyhop/keyhop/codec/rua"
	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func FuzzDecode(f *testing.F) {
	f.Add(must.Get(rua.Append(nil, &rua.Connect{ContextID: 23, RANAPMessage: []byte{1}})))
	f.Add(must.Get(rua.Append(nil, &rua.ConnectionlessTransfer{RANAPMessage: []byte{1}})))
	f.Fuzz(func(t *testing.T, b []byte) {
		m, _ := rua.Decode(b)
		codectest.Stable(t, rua.Append, rua.Decode, m)
	})
}
