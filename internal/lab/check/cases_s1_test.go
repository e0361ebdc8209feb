package check

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

var _ = misbehave(map[string]misbehaviour{
	"s1-setup-unknown-plmn": misread(func(m *s1ap.S1SetupRequest) { m.SupportedTAs[0].BroadcastPLMNs[0] = s1.PLMN(ident.TestPLMN()) }),
})
