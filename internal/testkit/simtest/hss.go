package simtest

import (
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// ScriptedHSS stands between a node and its HSS. Through the node's Handler a test can make the HSS's requests.
type ScriptedHSS struct {
	s6a.HSS
	s6a.Handler
	// Answer, if set, may change each answer to Update Location, or turn it into an error.
	Answer func(*s6a.Subscription) error
}

// SetHandler implements s6a.HSS.
func (h *ScriptedHSS) SetHandler(handler s6a.Handler) {
	h.Handler = handler
	h.HSS.SetHandler(handler)
}

// UpdateLocation implements s6a.HSS.
func (h *ScriptedHSS) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	h.HSS.UpdateLocation(req, func(s s6a.Subscription, err error) {
		if err == nil && h.Answer != nil {
			err = h.Answer(&s)
		}
		done(s, err)
	})
}
