// Package gmm is a UE's mobility management for the PS domain (TS 24.008 4.7).
package gmm

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/sm"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// GMM is the GMM entity of one UE, with session management above it.
type GMM struct {
	*domain.Domain
	mobility.Packet
	Sessions *sm.SM

	state     State
	procedure procedure
	// inUse says that the connection serves more than an attach or an update.
	inUse bool
	// followOn asks the next update to keep its connection.
	followOn bool
	// wantsBearers says that a command wants a connection, with a bearer for each context.
	wantsBearers bool
	t3319        *loop.Timer

	// fromLTE is kept from the UE's coming from LTE until an update is accepted.
	fromLTE *mobility.LTEOrigin
}

// procedure is the data of the GMM procedure that the UE has started.
type procedure struct {
	// contexts are those that the request reported.
	contexts umts.PDPContextStatus
	periodic bool
	service  umts.ServiceType
}

// New returns a deregistered GMM entity.
func New(e *mobility.Equipment, s *domain.Shared) *GMM {
	g := new(GMM)
	g.Domain = domain.New(e, s, ident.PSDomain, g)
	g.Packet, g.Sessions = mobility.NewPacket(&g.Entity, g), sm.New(g.Domain)
	return g
}

// Parameters implements mobility.Protocol.
func (g *GMM) Parameters() mobility.Parameters {
	t := g.Timers
	return mobility.Parameters{
		Attach: "gprs-attach", Update: "routing-area-update", Detach: "gprs-detach", AttemptLimit: mobility.MaxAttempts,
		RetryPause: t.T3311, LongPause: t.T3302, T3247: t.T3247, T3346: t.T3346,
	}
}

// Advance implements domain.Protocol.
func (g *GMM) Advance() {
	switch g.state {
	case Deregistered:
		g.advanceDeregistered()
	case Registered:
		g.advanceRegistered()
	case DeregisteredInitiated:
		if g.DetachRequest == mobility.DetachHeld {
			g.sendDetachRequest()
		}
	}
	g.WatchConnection(g.state == Deregistered || g.state == Registered && !g.inUse, g.Timers.T3340)
	if g.Awaited() || g.Sessions.IsAwaited() {
		g.LimitWait(g.Timers.T3310, g.Stalled, g.giveUp)
	}
}

func (g *GMM) advanceDeregistered() {
	switch {
	case !g.Wanted:
		g.StoreKeys()
	case g.MayEnrol():
		g.Enrol(g.MayEnrol, g.startAttach)
	}
}

func (g *GMM) advanceRegistered() {
	// The network is about to release a connection that served only an attach or an update (4.7.1.9).
	usable := g.Conn.Link == mobility.Idle || g.Conn.Secured && g.inUse
	switch {
	case !usable:
	case g.mustUpdate() && g.MayRegister():
		g.startUpdate()
	case g.AtHome():
		g.serve()
	}
}

// IsRegistered reports whether the UE is GPRS attached.
func (g *GMM) IsRegistered() bool { return g.state != Deregistered && g.state != RegisteredInitiated }

func (g *GMM) giveUp(why error) {
	g.Answer(&g.Waiting.Attach, why)
	g.Answer(&g.Waiting.Update, why)
	if g.IsRegistered() {
		g.giveUpService(why)
	}
}

// request sends a request, and again at each expiry of its timer while the connection is established.
func (g *GMM) request(timer string, wait time.Duration, send func()) {
	g.Supervise(timer, wait, func() {
		if g.Conn.Link == mobility.Connected {
			send()
		} else {
			g.Abandon(mobility.Expired(timer))
		}
	})
	send()
}

// DropPackets implements mobility.PacketProtocol.
func (g *GMM) DropPackets() { g.Sessions.DropPackets() }
