// Package s11 is how an MME, or an SGSN over S4, uses a gateway, embedded or
// remote. Each request matches a GTPv2-C message of TS 29.274, whose clauses the
// comments cite. For an SGSN, read RNC for eNB (a direct tunnel) and NSAPI for EBI.
//
// Everything runs on the MME's loop. A done function is called exactly once, and
// it and the Handler's methods always run as later events, never inside a call.
// Requests for one UE take effect in the order of the calls. Neither side changes
// a slice after passing it. Errors wrap a [Cause].
package s11

import (
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
)

// Gateway is a combined serving and PDN gateway.
type Gateway interface {
	// SetHandler names who takes the gateway's own requests. Call it first.
	SetHandler(Handler)

	// CreateSession opens a PDN connection with its default bearer. Downlink
	// packets wait, without a notification, for the first ModifyBearers.
	CreateSession(req CreateSessionRequest, done func(CreateSessionResponse, error))
	// DeleteSession closes a PDN connection with all its bearers. A UE's context
	// ends with its last connection.
	DeleteSession(req DeleteSessionRequest, done func(error))

	// TakeOver makes the caller the control node of a UE that another has served
	// (TS 23.401 5.3.3.2, 5.5.2). Addresses and uplink endpoints stay. The other
	// node's later requests find no context, except those about forwarding.
	TakeOver(req TakeOverRequest, done func(ModifyBearersResponse, error))
	// Forget drops the caller's end of the sessions of a UE that has gone to another node. They stay at the gateway.
	Forget(ue ContextID)

	// ModifyBearers points bearers at an eNB and delivers what was buffered. A
	// bearer that had another endpoint gets an End Marker on the old path.
	ModifyBearers(req ModifyBearersRequest, done func(ModifyBearersResponse, error))
	// ReleaseAccessBearers forgets the eNB's endpoints as a UE goes idle (7.2.21).
	ReleaseAccessBearers(ue ContextID, done func(error))
	// DownlinkDataFailed says that paging failed (7.2.11.3). The gateway drops
	// what it buffered, and notifies again at the next packet.
	DownlinkDataFailed(ue ContextID, cause Cause)
	// ExtendBuffering asks for a UE's packets to be kept for so long, as its paging
	// is slow. Call it inside Handler.DownlinkData: it goes in the acknowledgement (7.2.11.2).
	ExtendBuffering(ue ContextID, d time.Duration)
	// ReportUsage passes an eNB's counts on. Nothing depends on the answer.
	ReportUsage(report UsageReport)

	// RequestBearer asks the gateway to start a Handler.CreateBearer. done has
	// the outcome of the whole procedure.
	RequestBearer(req BearerResourceCommand, done func(error))
	// ReleaseBearer asks the gateway to start a Handler.DeleteBearer for a
	// dedicated bearer. done has the outcome of the whole procedure.
	ReleaseBearer(req DeleteBearerCommand, done func(error))

	// RequestResources passes on a UE's request, which the gateway refuses, or grants by
	// starting any of the Handler's three bearer procedures. done has the outcome of the whole.
	RequestResources(req ResourceRequest, done func(error))
	// ChangeSubscribedQoS asks the gateway to start a Handler.UpdateBearer, and done likewise.
	ChangeSubscribedQoS(req ModifyBearerCommand, done func(error))

	// CreateForwarding sets up indirect forwarding for an S1 handover, in place of
	// any that the UE had (7.2.18). req has the target eNB's endpoints; the answer
	// has the gateway's, in the same order, for the source eNB.
	CreateForwarding(req Forwarding, done func(Forwarding, error))
	// DeleteForwarding removes a UE's forwarding tunnels (7.2.12).
	DeleteForwarding(ue ContextID, done func(error))
}

// Tenancy is the part of a gateway that belongs to one remote MME or SGSN. The GTP-C
// server uses it in that node's name.
type Tenancy interface {
	Gateway
	Keeper
	// OnGone names who is told, inside the call that causes it, that a UE's
	// context has ended or has been taken over.
	OnGone(func(ContextID))
	// Describe returns whose a context is, and the uplink endpoint of each bearer.
	Describe(ContextID) (Description, bool)
	// DropAll ends the node's contexts, as after its restart (TS 23.007 16.1A).
	DropAll()
	// Drop ends one of them.
	Drop(ContextID)
}

// Description is what a Tenancy tells of a context, whoever controls it.
type Description struct {
	IMSI    ident.IMSI
	RAT     RAT
	Uplinks map[ident.EBI]gtpu.Endpoint
}

// Handler is the MME's side. It calls each reply exactly once, at once or later.
type Handler interface {
	// DownlinkData asks for the UE to be paged. It comes once, until
	// ModifyBearers, ReleaseAccessBearers or DownlinkDataFailed.
	DownlinkData(n DownlinkDataNotification)
	// CreateBearer asks for a dedicated bearer to be set up with the eNB and the UE.
	CreateBearer(req CreateBearerRequest, reply func(CreateBearerResponse, error))
	// UpdateBearer asks for a bearer to be modified at the eNB and the UE.
	UpdateBearer(req UpdateBearerRequest, reply func(error))
	// DeleteBearer asks for a bearer to be released. It is gone at the gateway
	// whatever the MME does, so reply at once if the MME no longer has it.
	DeleteBearer(req DeleteBearerRequest, reply func())
}

// ContextID names all that a gateway holds for one UE: its S11 TEID. It is never
// zero. A late request for a context that has been replaced finds nothing.
type ContextID ident.TEID

// UE says whom a gateway's request is about. The MME finds the UE by IMSI, and
// treats a Context other than the one that it holds as unknown.
type UE struct {
	IMSI    ident.IMSI
	Context ContextID
}
