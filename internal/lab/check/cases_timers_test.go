package check

import (
	"github.com/keyhop/keyhop/codec/nas/eps"
)

var _ = misbehave(map[string]misbehaviour{
	"t3460-authentication": fromPoint(drop[*eps.AuthenticationRequest]()),
})
