package tester

import (
	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/security/utran"
)

// IuCore is an MSC or an SGSN as one RNC sees it.
type IuCore struct {
	*Iu
	// Ciphering and Integrity go in its Security Mode Commands, and start as every algorithm.
	// If Ciphering is nil, a command has no encryption information.
	Ciphering ranap.PermittedEncryptionAlgorithms
	Integrity ranap.PermittedIntegrityProtectionAlgorithms
}

// NewIuCore listens for the RNC that has a point code.
func NewIuCore(n *Network, own CoreAddress, rnc sccp.PointCode) *IuCore {
	n.Helper()
	cfg := sigtran.Config{PointCode: own.PointCode, Listen: own.M3UA, Source: own.M3UA.Addr()}
	return &IuCore{newIu(n, own.Domain.String(), own.Domain, cfg, rnc), ranap.PermittedEncryptionAlgorithms{2, 1, 0}, ranap.PermittedIntegrityProtectionAlgorithms{1, 0}}
}

// Page pages a UE by its IMSI (TS 25.413 8.15).
func (c *IuCore) Page(imsi ident.IMSI) {
	c.Helper()
	c.Send(&ranap.Paging{CNDomainIndicator: iu.Domain(c.Domain), PermanentNASUEID: iu.IMSI(imsi)})
}

// SecurityModeCommand returns the message for keys that are new, or have been used before (8.18).
func (c *IuCore) SecurityModeCommand(keys utran.KeySet, fresh bool) *ranap.SecurityModeCommand {
	m := &ranap.SecurityModeCommand{IntegrityProtectionInformation: ranap.IntegrityProtectionInformation{PermittedAlgorithms: c.Integrity, Key: keys.IK.Array()}}
	if c.Ciphering != nil {
		m.EncryptionInformation = &ranap.EncryptionInformation{PermittedAlgorithms: c.Ciphering, Key: keys.CK.Array()}
	}
	if fresh {
		m.KeyStatus = ranap.KeyStatusNew
	}
	return m
}

// RABAssignment returns a request to set up a RAB, which has an uplink tunnel in the PS domain (8.2).
func (c *IuCore) RABAssignment(id ranap.RABID, uplink gtpu.Endpoint) *ranap.RABAssignmentRequest {
	item := &ranap.RABSetupOrModifyItemFirst{RABID: id}
	if c.Domain == ident.PSDomain {
		item.TransportLayerInformation = &ranap.TransportLayerInformation{
			TransportLayerAddress:  iu.Address(uplink.Addr),
			IuTransportAssociation: ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(uplink.TEID)))},
		}
	}
	return &ranap.RABAssignmentRequest{RABSetupOrModifyList: ranap.RABSetupOrModifyList{{{
		Id:         ranap.IDRABSetupOrModifyItem,
		FirstValue: ranap.RABSetupOrModifyListFirstValue{RABSetupOrModifyItem: item}, SecondCriticality: per.Ignore,
		SecondValue: ranap.RABSetupOrModifyListSecondValue{RABSetupOrModifyItem: &ranap.RABSetupOrModifyItemSecond{}},
	}}}}
}
