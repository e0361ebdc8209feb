package s11

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
)

// ModifyBearerCommand gives the gateway what a changed subscription says of a PDN connection (7.2.14.1).
type ModifyBearerCommand struct {
	Context ContextID
	EBI     ident.EBI // of the default bearer
	QoS     pdnconn.QoS
	AMBR    eps.AMBR
}

// ResourceRequest is a Bearer Resource Command that passes on what a UE asks for (7.2.5).
type ResourceRequest struct {
	Context   ContextID
	LinkedEBI ident.EBI
	EBI       ident.EBI   // the bearer to change, or zero for new resources
	PTI       uint8       // never zero
	QoS       eps.QoS     // zero if the UE has named none
	TAD       tft.Encoded // as the UE sent it
}

// UpdateBearerRequest asks the MME to modify a bearer (7.2.15).
type UpdateBearerRequest struct {
	UE
	EBI  ident.EBI
	PTI  uint8       // of the UE's request, or zero
	QoS  pdnconn.QoS // zero to leave it
	TFT  tft.Encoded // an operation on the bearer's filters, or nil
	AMBR eps.AMBR    // of the bearer's PDN connection, changed or not; zero to leave it
	// Expiry is when a remote gateway will have given up. To begin later would leave it with other values than the UE.
	Expiry time.Time
}
