package tamper

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestADowngradeThatChangesNothingHasNotFired(t *testing.T) {
	world := sim.New(1)
	env := world.Host("enb", netip.Addr{}).Env
	request := must.Hex("07417108091010000000001002f07000040201d011")
	p := tamperer{env: env, at: intercept.NASRelayedUp}
	pass := func(pdu []byte) []byte {
		must.Get(p.arm(params{Action: Downgrade}))
		return env.Intercept.PDUs(p.at, pdu)[0]
	}
	weakened := pass(request)
	if bytes.Equal(weakened, request) || !bytes.Equal(pass(weakened), weakened) {
		t.Errorf("%x became %x", request, weakened)
	}
	if fired := world.Events.Find("enb", "tampered"); len(fired) != 1 {
		t.Errorf("logged:\n%v", fired)
	}
}
