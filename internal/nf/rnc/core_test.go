package rnc_test

import (
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/tester"
)

// core is an MSC or an SGSN that answers resets and releases by itself, and echoes packets.
type core struct {
	*tester.IuCore
	userPlane   *tester.UserPlane
	connections map[ident.IMSI]*iuConnection
	tunnels     []*iuConnection // by TEID, from 1
}

// iuConnection is the core's end of an Iu connection, with what has come on it.
type iuConnection struct {
	*tester.IuConnection
	core     *core
	nas      [][]byte
	secured  int
	assigned *ranap.RABAssignmentResponse
	downlink gtpu.Endpoint
}

func startCore(b *simtest.Bed, d ident.CNDomain, cfg rnc.CoreConfig, rnc sccp.PointCode) *core {
	c := &core{connections: map[ident.IMSI]*iuConnection{}, userPlane: tester.NewUserPlane(b.Network, cfg.Address.Addr()),
		IuCore: tester.NewIuCore(b.Network, tester.CoreAddress{Domain: d, M3UA: cfg.Address, PointCode: cfg.PointCode}, rnc)}
	c.userPlane.Handle = func(m gtpu.Message) {
		if m.Type == gtpu.GPDU && m.TEID >= 1 && int(m.TEID) <= len(c.tunnels) {
			c.tunnels[m.TEID-1].sendPacket(m.Payload)
		}
	}
	known := map[*tester.IuConnection]*iuConnection{}
	c.Watch = func(on *tester.IuConnection, m ranap.Message) {
		if known[on] == nil {
			known[on] = &iuConnection{IuConnection: on, core: c}
		}
		known[on].react(m)
	}
	return c
}

func (l *iuConnection) react(m ranap.Message) {
	switch m := m.(type) {
	case *ranap.Reset:
		l.core.Send(&ranap.ResetAcknowledge{CNDomainIndicator: iu.Domain(l.core.Domain)})
	case *ranap.InitialUEMessage:
		if imsi := imsiIn(m.NASPDU); imsi != "" {
			l.core.connections[imsi] = l
			l.Send(&ranap.CommonID{PermanentNASUEID: iu.IMSI(imsi)})
		}
	case *ranap.DirectTransfer:
		l.nas = append(l.nas, m.NASPDU)
	case *ranap.SecurityModeComplete:
		l.secured++
	case *ranap.RABAssignmentResponse:
		l.assigned = m
		for _, item := range m.RABSetupOrModifiedList {
			if rab := item.RABSetupOrModifiedItem; rab.TransportLayerAddress != nil && rab.RABID == nsapi {
				l.downlink.Addr, _ = iu.ReadAddress(*rab.TransportLayerAddress)
				l.downlink.TEID = iu.ReadTEID(*rab.IuTransportAssociation.GTPTEI)
			}
		}
	case *ranap.IuReleaseRequest:
		l.release()
	case *ranap.IuReleaseComplete:
		l.Close()
	}
}

func imsiIn(pdu []byte) ident.IMSI {
	switch m, _ := umts.Decode(nas.Uplink, pdu); m := m.(type) {
	case *umts.IdentityResponse:
		return m.Identity.IMSI
	case *umts.GMMIdentityResponse:
		return m.Identity.IMSI
	}
	return ""
}

// last returns the latest message of a type, or nil.
func last[M ranap.Message](messages []ranap.Message) (found M) {
	for _, m := range slices.Backward(messages) {
		if found, ok := m.(M); ok {
			return found
		}
	}
	return found
}

func (l *iuConnection) sendPacket(packet []byte) { l.core.userPlane.Send(l.downlink, packet) }
func (l *iuConnection) release()                 { l.Send(&ranap.IuReleaseCommand{Cause: iu.NormalRelease()}) }

func (l *iuConnection) commandSecurity(keys utran.KeySet, fresh bool) {
	l.Send(l.core.SecurityModeCommand(keys, fresh))
}

func (l *iuConnection) assign(id ranap.RABID) {
	l.assigned, l.core.tunnels = nil, append(l.core.tunnels, l)
	l.Send(l.core.RABAssignment(id, gtpu.Endpoint{Addr: l.core.Address, TEID: ident.TEID(len(l.core.tunnels))}))
}

func (l *iuConnection) establishRAB() {
	l.assign(nsapi)
	l.core.Until("a RAB", func() bool { return l.assigned != nil })
}

func (l *iuConnection) unassign(id ranap.RABID) {
	l.assigned = nil
	l.Send(&ranap.RABAssignmentRequest{RABReleaseList: ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: id, Cause: iu.NormalRelease()}}}})
}
