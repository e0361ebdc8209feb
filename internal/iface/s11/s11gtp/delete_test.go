package s11gtp

import (
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

func TestASessionIsFreedThoughAWholeRoundOfRequestsIsLost(t *testing.T) {
	r := newRig(true)
	u := r.user()
	s := u.connect()
	r.OnUDP = func(*sim.Packet) bool { return false }
	u.DeleteSession(s11.DeleteSessionRequest{Context: s.Context, EBI: 5}, func(error) {})
	r.Loop.RunFor(10 * time.Second)
	r.OnUDP = nil
	r.Loop.RunFor(20 * time.Second)
	if r.gateway.Gauges()["gateway_sessions"] != 0 {
		t.Error("the gateway still has the session")
	}
}
