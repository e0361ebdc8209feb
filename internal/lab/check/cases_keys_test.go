package check

import (
	"github.com/keyhop/keyhop/codec/s1ap"
)

var _ = misbehave(map[string]misbehaviour{
	"kenb-after-service-request": change(func(m *s1ap.InitialContextSetupRequest) { m.SecurityKey[0] ^= 1 }),
	"nh-after-s1-handover":       change(func(m *s1ap.HandoverRequest) { m.SecurityContext.NextHopParameter[0] ^= 1 }),
})
