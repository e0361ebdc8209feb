package mme

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/node/kept"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/node/state"
)

// connectionState says how much of a UE's context the eNB has.
type connectionState uint8

const (
	signallingOnly connectionState = iota // the eNB has no keys and no bearers
	settingUp                             // Initial Context Setup is under way
	established
	releasing
	closed
)

var connectionStates = state.Declare("MME: NAS signalling connection (TS 24.301 5.3.1)",
	state.Named(signallingOnly, "Signalling only").
		To(settingUp, "Initial Context Setup Request").
		To(established, "Handover Request for a UE from a peer").
		To(releasing, "S1 release"),
	state.Named(settingUp, "Setting up the context").
		To(established, "Initial Context Setup Response").
		To(releasing, "S1 release"),
	state.Named(established, "Context established").To(releasing, "S1 release, or a handover with a peer ends the connection"),
	state.Named(releasing, "Releasing").To(closed, "the S1 connection is gone"),
	state.Named(closed, "Closed"),
)

// connection is a NAS signalling connection. It holds all that a UE needs only in ECM-CONNECTED.
type connection struct {
	m     *MME
	ue    *ue
	s1    *s1Connection
	state connectionState
	location
	rrcTMSI  ident.MTMSI // The UE gave it in RRC, without protection.
	rrcAlias kept.Alias  // The same, whichever MME of the pool it is from.

	secured           bool // Only messages that verify are processed from now on (TS 24.301 4.4.4.3).
	wantsBearers      bool
	holdsData         bool                      // No data may flow until K_eNB is one that no RNC can derive.
	staleCapabilities bool                      // The UE has named other security capabilities than the eNB has.
	enbRestrictsNR    bool                      // The eNB has been told that the UE may not use NR.
	fallback          *s1ap.CSFallbackIndicator // It waits for the Initial Context Setup.
	callAnswer        *loop.Timer
	staleAMBR         bool   // The eNB has another UE-AMBR than the UE should have.
	retriedChange     bool   // A change of subscription that had failed has been tried on this connection.
	hssResets         uint16 // The MME's count of them when this connection last set off a location update.
	keys              accessKeys
	radioBearers      eps.BearerStatus // the E-RABs that the eNB has
	request           *enbRequest
	downlink          heldDownlink
	transactions      []transaction

	mobility      handoverState
	required      *s1ap.HandoverRequired // It waits for the eNB's answer to request.
	handover      *s1Handover
	departure     *s10.Outgoing // It is set once a peer has taken the UE.
	handoverWait  *loop.Timer
	deferred      []*deferredRequest
	forwarding    bool // the gateway has indirect forwarding tunnels
	endForwarding *loop.Timer

	releaseCause string
	onClosed     []func()
}

// openConnection takes an Initial UE Message (TS 36.413 8.6.2.1).
func (e *enb) openConnection(msg *s1ap.InitialUEMessage) {
	m := e.m
	c := &connection{m: m, location: locationOf(msg.TAI, msg.EUTRANCGI)}
	if c.s1 = e.newS1Connection(c, roleServing); c.s1 == nil {
		m.env.Discard("s1ap", "too_many_connections", "enb", e.key.id)
		e.indicateError(msg, miscCause(s1ap.CauseMiscControlProcessingOverload), nil)
		return
	}
	c.bind(&ue{m: m})
	c.s1.setENBID(e, msg.ENBUES1APID)
	if s := msg.STMSI; s != nil && ident.MMECode(s.MMEC[0]) == m.cfg.Code {
		c.rrcTMSI = s1.ReadSTMSI(*s).MTMSI
	}
	if s := msg.STMSI; s != nil {
		c.rrcAlias = aliasOf(m.cfg.Group, ident.MMECode(s.MMEC[0]), s1.ReadSTMSI(*s).MTMSI)
	}
	c.receiveInitial(msg.NASPDU)
}

func (c *connection) setState(s connectionState) { connectionStates.Move(c.m.env, &c.state, s) }

// bind makes c a UE's connection.
func (c *connection) bind(u *ue) {
	c.ue, u.conn = u, c
	ecmStates.Move(c.m.env, &u.ecm, connected)
}

// unbind leaves a UE without a connection.
func (u *ue) unbind() {
	u.conn = nil
	ecmStates.Move(u.m.env, &u.ecm, idle)
}

// usable reports whether messages can still be sent to the UE. c may be nil.
func (c *connection) usable() bool { return c != nil && c.state < releasing }

// locate notes the UE's cell from a message in which both IEs may be missing.
func (c *connection) locate(tai s1ap.TAI, cell s1ap.EUTRANCGI, extra *per.Extra) {
	if !extra.Lacks(s1ap.IDTAI) && !extra.Lacks(s1ap.IDEUTRANCGI) {
		c.location = locationOf(tai, cell)
	}
}

// giveTo moves c from an unauthenticated UE to the known UE that its sender has proved
// to be. A UE has one connection, so any other that the MME holds for it is stale.
func (c *connection) giveTo(u *ue) {
	c.ue.abortAll(errSuperseded)
	c.ue.unbind()
	u.dropConnection()
	if u.ecm == paged {
		c.m.env.Count("paging", "success")
	}
	c.bind(u)
	u.unheard = false
	u.stopPaging()
	c.m.supervisor.Stop(&u.reachability)
	u.reportActivity()
}

// dropConnection releases the UE's connection, if it has one, and leaves the UE idle without waiting for the eNB.
func (u *ue) dropConnection() {
	if old := u.conn; old != nil {
		old.release(nasCause(s1ap.CauseNasNormalRelease))
		u.unbind()
		old.bind(&ue{m: u.m})
	}
}

// release starts the S1 release procedure (TS 23.401 5.3.5). c may be nil.
func (c *connection) release(cause s1ap.Cause) {
	if c.usable() {
		c.sendHeld() // A last reject or accept must go before the command.
		c.beginRelease(s1.CauseText(cause))
		c.s1.release(cause)
	}
}

// beginRelease ends the handover, the procedures and the tunnels that need the connection.
func (c *connection) beginRelease(why string) {
	u, hadContext := c.ue, c.state != signallingOnly
	c.setState(releasing)
	c.releaseCause = why
	if c.handover != nil {
		c.handover.cancel("the connection ended: " + why)
	}
	c.stopExpectingHandover()
	c.deleteForwarding()
	c.takeRequest()
	c.runDeferred()
	c.downlink, c.radioBearers = heldDownlink{}, 0
	for _, b := range u.bearers {
		b.downlink = gtpu.Endpoint{}
	}
	if hadContext && u.session != 0 {
		c.m.gateway.ReleaseAccessBearers(u.session, ignoreError)
	}
	// The network's own jobs that have not started wait for the UE's next connection.
	u.specific.abort(errConnectionEnded)
	u.jobs.EndCurrent(errConnectionEnded)
	for _, t := range c.transactions {
		t.End(errConnectionEnded)
	}
	u.forgetMapped()
}

// close leaves the UE in ECM-IDLE, once its serving S1 connection has gone.
func (c *connection) close(why string) {
	if c.usable() {
		c.beginRelease(why)
	}
	u := c.ue
	c.setState(closed)
	u.unbind()
	if u.known() {
		u.lastSeen = c.tai
		if u.state == registered {
			u.info("idle", "cause", c.releaseCause)
		}
		u.startIdleTimer()
		u.wake()
	}
	for _, done := range c.onClosed {
		done()
	}
}

// ignoreError is for requests that only tidy up: their failure leaves nothing to do.
func ignoreError(error) {}
