package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"attach-wrong-res": replace(func(*eps.AuthenticationReject) any {
		return &eps.SecurityModeCommand{ReplayedCapability: []byte{0xf0, 0x70}}
	}),
})
