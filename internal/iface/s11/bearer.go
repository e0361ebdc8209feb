package s11

import (
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
)

// ModifyBearersRequest is a Modify Bearer Request (7.2.7). It may span a UE's PDN
// connections; bearers that it leaves out stay as they are.
type ModifyBearersRequest struct {
	Context ContextID
	Bearers []BearerEndpoint
}

// BearerEndpoint is an eNB's end of a bearer.
type BearerEndpoint struct {
	EBI      ident.EBI
	Downlink gtpu.Endpoint
}

// ModifyBearersResponse is a Modify Bearer Response (7.2.8).
type ModifyBearersResponse struct {
	// Unknown lists the bearers that the gateway does not have; the rest were modified.
	Unknown []ident.EBI
}

// DownlinkDataNotification says that packets wait for an idle UE (7.2.11.1).
type DownlinkDataNotification struct {
	UE
	EBI ident.EBI
	ARP pdnconn.ARP
	// ErrorIndication says that the eNB no longer knows the bearer's tunnel, and the
	// gateway has forgotten all the UE's eNB endpoints. An MME that holds the UE
	// as connected releases S1 and then pages (TS 23.007 22).
	ErrorIndication bool
}

// BearerResourceCommand asks the gateway for a dedicated bearer on the operator's word, with no UE's PTI (7.2.5).
type BearerResourceCommand struct {
	Context   ContextID
	LinkedEBI ident.EBI   // the default bearer of the PDN connection
	QoS       pdnconn.QoS // a zero ARP takes the default bearer's
	// Filters are numbered by the gateway, which also gives a free precedence to
	// those that have none.
	Filters []tft.Filter
}

// CreateBearerRequest asks the MME to set a dedicated bearer up (7.2.3).
type CreateBearerRequest struct {
	UE
	LinkedEBI ident.EBI
	PTI       uint8 // of the UE's request, or zero
	QoS       pdnconn.QoS
	TFT       tft.Encoded // for the UE
	Uplink    gtpu.Endpoint
}

// CreateBearerResponse (7.2.4) has the identity that the MME chose, and the eNB's
// endpoint, which is zero if the UE has gone idle meanwhile.
type CreateBearerResponse = BearerEndpoint

// DeleteBearerCommand asks the gateway to release a dedicated bearer (7.2.17.1).
type DeleteBearerCommand struct {
	Context ContextID
	EBI     ident.EBI
}

// DeleteBearerRequest tells the MME to release a bearer (7.2.9.2).
type DeleteBearerRequest struct {
	UE
	// EBI may be a default bearer's, which ends its whole PDN connection.
	EBI ident.EBI
	PTI uint8 // of the UE's request, or zero
	// Reactivate asks the UE to connect again, or to attach again if this was its last PDN.
	Reactivate bool
}

// Forwarding is one side's endpoints for indirect data forwarding.
type Forwarding struct {
	Context ContextID
	Target  RAT // in a request: whether the endpoints are an eNB's or an RNC's
	Bearers []ForwardingBearer
}

// ForwardingBearer has a zero endpoint for a direction that is not forwarded.
type ForwardingBearer struct {
	EBI              ident.EBI
	Downlink, Uplink gtpu.Endpoint
}
