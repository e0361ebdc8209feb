package mme

import (
	"unique"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
)

// ueCapability is the UE's capability IEs as it sent them, which the Security Mode Command must
// replay exactly. It is interned, as phones of one model send the same. The zero value is unknown.
type ueCapability struct{ ies unique.Handle[capabilityIEs] }

type capabilityIEs struct{ network, ms, additional string }

func newCapability(network eps.UENetworkCapability, ms nas.MSNetworkCapability, additional []byte) ueCapability {
	return ueCapability{unique.Make(capabilityIEs{string(network), string(ms), string(additional)})}
}

func (c ueCapability) value() capabilityIEs { return valueOf(c.ies) }

// valueOf returns an interned value, or the zero value for the zero handle.
func valueOf[T comparable](h unique.Handle[T]) (value T) {
	if h != (unique.Handle[T]{}) {
		value = h.Value()
	}
	return value
}

func (c ueCapability) known() bool                      { return c.value().network != "" }
func (c ueCapability) network() eps.UENetworkCapability { return octets(c.value().network) }
func (c ueCapability) ms() nas.MSNetworkCapability      { return octets(c.value().ms) }
func (c ueCapability) additional() []byte               { return octets(c.value().additional) }

// octets keeps an absent IE nil.
func octets(ie string) []byte {
	if ie == "" {
		return nil
	}
	return []byte(ie)
}

func (c ueCapability) algorithms() security.Capabilities {
	network := c.network()
	return security.CapabilitiesFromNAS(byte(network.EEA()), byte(network.EIA()))
}

func (c ueCapability) updatedBy(req *eps.TrackingAreaUpdateRequest) ueCapability {
	if req.UENetworkCapability == nil { // A periodic update leaves it out.
		return c
	}
	return newCapability(req.UENetworkCapability, req.MSNetworkCapability, req.AdditionalSecurityCapability)
}

// takeCapability stores the capabilities in a tracking area update. After a handover from UTRAN
// the eNB has only what the SGSN said or the MME assumed, so it may need them too (TS 33.401 9.2.2.1 B).
func (c *connection) takeCapability(said ueCapability) {
	if c.state != signallingOnly && !said.sameAlgorithms(c.ue.capability) {
		c.staleCapabilities = true
	}
	c.ue.capability = said
}

// newCapabilityUpdate returns the job that gives the eNB the UE's new security capabilities.
func (u *ue) newCapabilityUpdate() *ueProcedure {
	c := u.conn
	var interrupted interruptions
	retry := func() procedure.Outcome { return interrupted.retry(c, procedure.Suspend) }
	return u.newProcedure("capability-update", c.releaseOnFailure("capability-update-failed"), func() procedure.Outcome {
		request := &s1ap.UEContextModificationRequest{MMEUES1APID: c.s1.mmeID, ENBUES1APID: c.s1.enbID}
		return c.modifyContext(request, "the UE's security capabilities", retry, func(*s1ap.UEContextModificationResponse) error {
			u.info("capability-updated", "enb", c.s1.enb.key.id)
			return nil
		})
	})
}
