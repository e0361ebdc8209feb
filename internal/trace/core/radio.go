package core

import (
	"strings"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// service is the MME that last heard from a UE.
type service struct {
	node    *verdict.Node
	at      time.Time
	leaving bool // another MME may speak for the UE next
}

// Observe learns from a message of S1, Iu or X2 what ties it to the core's: addresses, tunnels and identities.
func (f *Follower) Observe(m *verdict.Message) {
	if m.Link != "S1" && m.Link != "Iu" && m.Link != "X2" {
		return
	}
	if m.Link == "X2" {
		f.handovers = true
		return
	}
	f.meet(m)
	for _, layer := range m.Layers {
		switch v := layer.Value.(type) {
		case s1ap.Message:
			f.observeS1(m, v)
		case ranap.Message:
			f.observeIu(m, v)
		case *eps.AttachRequest:
			f.observeGUTI(m, v.Identity)
		case *eps.TrackingAreaUpdateRequest:
			f.observeGUTI(m, v.OldGUTI)
		case *eps.AuthenticationRequest:
			tie(m.UE, f.clues.At(packet.Hash(v.RAND[:])^packet.Hash(v.AUTN[:])))
		case *umts.RoutingAreaUpdateRequest:
			if v.PTMSI != nil {
				f.clues.Put(packet.Mix(*v.PTMSI), m.UE)
			}
		}
	}
}

// meet makes one node of those that S1 or Iu and the core's links show at one address.
func (f *Follower) meet(m *verdict.Message) {
	n, kind := m.To.Resolve(), MME
	if n.Role != verdict.Core {
		n = m.From.Resolve()
	}
	if m.Link == "Iu" {
		kind = SGSN
	}
	if n.Role != verdict.Core || !n.Address.IsValid() {
		return
	}
	id := nodeAt(kind, n.Address)
	if known := f.nodes.At(id); known == nil {
		f.nodes.Put(id, n)
	} else if !known.Resolve().Address.IsValid() {
		known.Is(n)
	}
}

// serves takes the sender of a request for the MME that has just heard from the UE, as an MME may have an address for each interface.
func (f *Follower) serves(m *verdict.Message, sender Kind) {
	last, ok := f.serving.Get(m.UE.Resolve())
	from := m.From.Resolve()
	if ok && sender == MME && !last.leaving && !from.Address.IsValid() && !f.met.Contains(from) && m.Time.Sub(last.at).Abs() < soon {
		from.Is(last.node)
	}
}

func (f *Follower) observeGUTI(m *verdict.Message, identity eps.Identity) {
	if identity.GUTI != nil {
		f.clues.Put(packet.Mix(*identity.GUTI), m.UE)
	}
}

func (f *Follower) observeS1(m *verdict.Message, v s1ap.Message) {
	if m.To.Role == verdict.Core {
		f.met.Put(m.To.Resolve(), struct{}{})
		if m.UE != nil {
			_, leaving := v.(*s1ap.HandoverRequired)
			_, moving := v.(*s1ap.ENBStatusTransfer)
			f.serving.Put(m.UE.Resolve(), service{m.To, m.Time, leaving || moving})
		}
	}
	end := func(uplink bool, address s1ap.TransportLayerAddress, teid s1ap.GTPTEID) {
		for _, preferIPv6 := range []bool{false, true} {
			if at, err := s1.ReadAddress(address, preferIPv6); err == nil {
				f.open(m, gtpu.Endpoint{Addr: at, TEID: s1.ReadTEID(teid)}, uplink)
			}
		}
	}
	switch v := v.(type) {
	case *s1ap.S1SetupResponse:
		var networks []string
		for _, item := range v.ServedGUMMEIs {
			for _, plmn := range item.ServedPLMNs {
				networks = append(networks, s1.ReadPLMN(plmn).String())
			}
		}
		m.From.Resolve().Serves = strings.Join(networks[:min(len(networks), 8)], " and ")
	case *s1ap.S1SetupFailure:
		if mme := m.From.Resolve(); mme.Serves == "" {
			mme.Serves = f.networks.At(mme.Address)
		}
	case *s1ap.InitialContextSetupRequest:
		for _, item := range v.ERABToBeSetupListCtxtSUReq {
			end(true, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.InitialContextSetupResponse:
		f.restart(m)
		for _, item := range v.ERABSetupListCtxtSURes {
			end(false, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.ERABSetupRequest:
		for _, item := range v.ERABToBeSetupListBearerSUReq {
			end(true, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.ERABSetupResponse:
		for _, item := range v.ERABSetupListBearerSURes {
			end(false, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.ERABModificationIndication:
		for _, item := range v.ERABToBeModifiedListBearerModInd {
			end(false, item.TransportLayerAddress, item.DLGTPTEID)
		}
	case *s1ap.PathSwitchRequest:
		f.handovers = true
		f.restart(m)
		for _, item := range v.ERABToBeSwitchedDLList {
			end(false, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.HandoverRequired:
		f.depart(m, v.SourceToTargetTransparentContainer)
	case *s1ap.HandoverRequest:
		f.handovers = true
		tie(m.UE, f.clues.At(packet.Hash(v.SourceToTargetTransparentContainer)))
		for _, item := range v.ERABToBeSetupListHOReq {
			end(true, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.HandoverRequestAcknowledge:
		for _, item := range v.ERABAdmittedList {
			end(false, item.TransportLayerAddress, item.GTPTEID)
		}
	case *s1ap.HandoverNotify, *s1ap.UEContextReleaseComplete:
		f.restart(m)
	}
}

func (f *Follower) depart(m *verdict.Message, container []byte) {
	f.handovers = true
	f.clues.Put(packet.Hash(container), m.UE)
}

func (f *Follower) observeIu(m *verdict.Message, v ranap.Message) {
	end := func(uplink bool, address *ranap.TransportLayerAddress, association *ranap.IuTransportAssociation) {
		if at, err := iu.ReadEndpoint(address, association); err == nil {
			f.open(m, at, uplink)
		}
	}
	switch v := v.(type) {
	case *ranap.RABAssignmentRequest:
		for _, pairs := range v.RABSetupOrModifyList {
			for _, pair := range pairs {
				if item := pair.FirstValue.RABSetupOrModifyItem; item != nil && item.TransportLayerInformation != nil {
					end(true, &item.TransportLayerInformation.TransportLayerAddress, &item.TransportLayerInformation.IuTransportAssociation)
				}
			}
		}
	case *ranap.RABAssignmentResponse:
		for _, entry := range v.RABSetupOrModifiedList {
			end(false, entry.RABSetupOrModifiedItem.TransportLayerAddress, entry.RABSetupOrModifiedItem.IuTransportAssociation)
		}
	case *ranap.RelocationRequired, *ranap.RelocationRequest:
		f.handovers = true
	case *ranap.RelocationComplete:
		f.restart(m)
	}
}
