package rnc_test

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/utran"
)

// core is a scripted MSC or SGSN. It answers resets and releases, and echoes packets.
type core struct {
	rig         *rig
	domain      ident.CNDomain
	address     netip.Addr
	signalling  *sigtran.Service
	gtp         node.UDPSocket
	connections map[ident.IMSI]*iuConnection
	tunnels     []*iuConnection // by TEID, from 1
	unitdata    []ranap.Message
	ciphering   ranap.PermittedEncryptionAlgorithms
	integrity   ranap.PermittedIntegrityProtectionAlgorithms
}

// iuConnection is the core's end of an Iu connection.
type iuConnection struct {
	core     *core
	conn     *sigtran.Conn
	initial  *ranap.InitialUEMessage
	messages []ranap.Message
	nas      [][]byte
	secured  int
	assigned *ranap.RABAssignmentResponse
	downlink gtpu.Endpoint
	ended    bool
}

func (r *rig) startCore(d ident.CNDomain, cfg rnc.CoreConfig) *core {
	c := &core{
		rig: r, domain: d, address: cfg.Address.Addr(), connections: map[ident.IMSI]*iuConnection{},
		ciphering: ranap.PermittedEncryptionAlgorithms{2, 1, 0}, integrity: ranap.PermittedIntegrityProtectionAlgorithms{1, 0},
	}
	env := r.Host(d.String(), c.address).Env
	var err error
	c.signalling, err = sigtran.Start(env, sigtran.Config{PointCode: cfg.PointCode, Listen: cfg.Address}, c)
	r.must(err)
	c.gtp, err = env.Net.ListenUDP(netip.AddrPortFrom(c.address, gtpu.Port), c.echo)
	r.must(err)
	return c
}

func (c *core) echo(_ netip.AddrPort, datagram []byte) {
	if m, err := gtpu.Parse(datagram); err == nil && m.Type == gtpu.GPDU && m.TEID >= 1 && int(m.TEID) <= len(c.tunnels) {
		c.tunnels[m.TEID-1].sendPacket(m.Payload)
	}
}

func (l *iuConnection) sendPacket(packet []byte) {
	datagram, err := gtpu.AppendGPDU(nil, l.downlink.TEID, packet)
	l.core.rig.must(err)
	l.core.gtp.Send(l.downlink.AddrPort(), datagram)
}

func (c *core) encode(m ranap.Message) []byte {
	data, err := ranap.Append(nil, m)
	c.rig.must(err)
	return data
}

func (c *core) decode(data []byte) ranap.Message {
	m, err := ranap.Decode(data)
	c.rig.must(err)
	return m
}

func (c *core) send(m ranap.Message) {
	c.rig.must(c.signalling.Send(sigtran.RANAP(c.rig.cfg.PointCode), c.encode(m)))
}

func (c *core) page(imsi ident.IMSI) {
	c.send(&ranap.Paging{CNDomainIndicator: iu.Domain(c.domain), PermanentNASUEID: iu.IMSI(imsi)})
}

func (*core) Reachable(sigtran.PointCode, bool) {}

func (c *core) Unitdata(_ sigtran.Address, data []byte) {
	m := c.decode(data)
	c.unitdata = append(c.unitdata, m)
	if _, ok := m.(*ranap.Reset); ok {
		c.send(&ranap.ResetAcknowledge{CNDomainIndicator: iu.Domain(c.domain)})
	}
}

func (c *core) Accept(conn *sigtran.Conn) sigtran.ConnHandler {
	return &iuConnection{core: c, conn: conn}
}

func (l *iuConnection) Closed(*sigtran.Conn, error) { l.ended = true }

func (l *iuConnection) Receive(_ *sigtran.Conn, data []byte) {
	m := l.core.decode(data)
	l.messages = append(l.messages, m)
	switch m := m.(type) {
	case *ranap.InitialUEMessage:
		l.initial = m
		if imsi := imsiIn(m.NASPDU); imsi != "" {
			l.core.connections[imsi] = l
			l.send(&ranap.CommonID{PermanentNASUEID: iu.IMSI(imsi)})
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
		l.ended = true
		l.conn.Release()
	}
}

func imsiIn(pdu []byte) ident.IMSI {
	if len(pdu) != 11 {
		return ""
	}
	digits := []byte{'0' + pdu[3]>>4}
	for _, octet := range pdu[4:] {
		digits = append(digits, '0'+octet&15, '0'+octet>>4)
	}
	imsi, _ := ident.ParseIMSI(string(digits))
	return imsi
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

func (l *iuConnection) send(m ranap.Message) { _ = l.conn.Send(l.core.encode(m)) } // it may have ended

func (l *iuConnection) transfer(pdu []byte) { l.send(&ranap.DirectTransfer{NASPDU: pdu}) }

func (l *iuConnection) release() { l.send(&ranap.IuReleaseCommand{Cause: iu.NormalRelease()}) }

func (l *iuConnection) commandSecurity(keys utran.KeySet, fresh bool) {
	m := &ranap.SecurityModeCommand{
		IntegrityProtectionInformation: ranap.IntegrityProtectionInformation{PermittedAlgorithms: l.core.integrity, Key: keys.IK.Array()},
	}
	if l.core.ciphering != nil {
		m.EncryptionInformation = &ranap.EncryptionInformation{PermittedAlgorithms: l.core.ciphering, Key: keys.CK.Array()}
	}
	if fresh {
		m.KeyStatus = ranap.KeyStatusNew
	}
	l.send(m)
}

func (l *iuConnection) assign(id ranap.RABID) {
	item := &ranap.RABSetupOrModifyItemFirst{RABID: id}
	if l.assigned = nil; l.core.domain == ps {
		l.core.tunnels = append(l.core.tunnels, l)
		item.TransportLayerInformation = &ranap.TransportLayerInformation{
			TransportLayerAddress:  iu.Address(l.core.address),
			IuTransportAssociation: ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(uint32(len(l.core.tunnels)))))},
		}
	}
	l.send(&ranap.RABAssignmentRequest{RABSetupOrModifyList: ranap.RABSetupOrModifyList{{{
		Id:         ranap.IDRABSetupOrModifyItem,
		FirstValue: ranap.RABSetupOrModifyListFirstValue{RABSetupOrModifyItem: item}, SecondCriticality: per.Ignore,
		SecondValue: ranap.RABSetupOrModifyListSecondValue{RABSetupOrModifyItem: &ranap.RABSetupOrModifyItemSecond{}},
	}}}})
}

func (l *iuConnection) unassign(id ranap.RABID) {
	l.assigned = nil
	l.send(&ranap.RABAssignmentRequest{RABReleaseList: ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: id, Cause: iu.NormalRelease()}}}})
}
