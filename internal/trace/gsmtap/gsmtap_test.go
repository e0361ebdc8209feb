package gsmtap_test

import (
	"bytes"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
)

const request = "5a3b11223346"

// Each has the same RRC Connection Request.
var headers = map[string]string{
	"version 2":           "02040d00 4000 0000 00000000 02000000",
	"with SCAT's time":    "03070d00 0000 0000 00000000 02000000 0000000060000000 00000001",
	"version 3":           "03000005 0403 000a 0002 0004 00000627 fffe",
	"version 3, in words": "03000005 0403 000a 0002 0004 00000627 fffe 0000",
}

func TestHeaders(t *testing.T) {
	for name, header := range headers {
		if r := gsmtap.Parse(must.Hex(header + request)); r.Kind != gsmtap.LTERRC || r.Channel != gsmtap.CCCH || !bytes.Equal(r.PDU, must.Hex(request)) {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, header := range headers {
		whole := must.Hex(header + request)
		for size := range len(whole) + 1 {
			f.Add(whole[:size])
		}
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, r := range []gsmtap.Record{gsmtap.Parse(b), gsmtap.FromSrsUE(b)} {
			if (r.Kind == gsmtap.Other) == (r.Name == "") || (r.Kind == gsmtap.Other) != (len(r.PDU) == 0) {
				t.Errorf("%x is neither read nor named: %+v", b, r)
			}
		}
	})
}
