package gmm

import (
	"cmp"
	"errors"

	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// KeysTaken implements domain.Protocol. A connection's first security mode command accepts a service request (4.7.13.3).
func (g *GMM) KeysTaken(first bool) {
	if first && g.state == ServiceRequestInitiated {
		g.serviceAccepted(nil)
	}
}

// ConnectionEnded implements domain.Protocol.
func (g *GMM) ConnectionEnded(why error) {
	wasInUse := g.inUse
	g.inUse = false
	g.t3319.Stop()
	switch g.state {
	case RegisteredInitiated:
		g.AttachFailed(why)
	case UpdateInitiated:
		g.UpdateFailed(why)
	case ServiceRequestInitiated:
		g.serviceFailed(why)
	case DeregisteredInitiated:
		g.releasedInDetach(why)
	}
	if !g.IsRegistered() {
		return
	}
	g.Sessions.ConnectionEnded(why)
	switch { // 4.7.5.1, 4.7.2.5
	case errors.Is(why, utra.Reestablish):
		g.Due, g.followOn = mobility.Recovery, true
	case errors.Is(why, utra.ConnectionFailure) && wasInUse:
		g.Due = mobility.Recovery
	}
	g.Info("idle")
	g.StartPeriodicTimer(cmp.Or(g.Timers.T3312, g.Period))
}

// EnteredArea implements domain.Protocol. A running procedure starts again in the new area
// (4.7.3.1.5 e, 4.7.5.1.5 e, 4.7.13.5 e).
func (g *GMM) EnteredArea() {
	switch g.state {
	case RegisteredInitiated:
		g.enter(Deregistered)
		g.Abandon(domain.ErrNewArea)
	case UpdateInitiated, ServiceRequestInitiated:
		g.Updated = g.Updated && g.state != UpdateInitiated // the network may have accepted it
		g.enter(Registered)
		if !g.inUse {
			g.Abandon(domain.ErrNewArea)
		}
	}
}
