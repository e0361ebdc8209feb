package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/tester"
)

var _ = misbehave(map[string]misbehaviour{
	"resynchronisation-reaches-hss": dropAVP(tester.AuthenticationInfo, 1411),
	"capabilities-replayed":         change(func(m *eps.SecurityModeCommand) { m.ReplayedCapability[0] = 0xf0 }),
})
