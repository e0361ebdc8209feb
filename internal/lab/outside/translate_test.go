package outside

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

var before, user, control = netip.MustParseAddr("192.0.2.3"), netip.MustParseAddr("10.2.128.1"), netip.MustParseAddr("10.2.128.2")

func byPort(end gtpu.Endpoint, port uint16) netip.Addr {
	if end != (gtpu.Endpoint{Addr: before, TEID: 7}) {
		return end.Addr
	}
	return map[uint16]netip.Addr{gtpu.Port: user, gtpv2.Port: control}[port]
}

// bearerSetup has the gateway's address in its NAS message too, as that of a DNS server may be.
func bearerSetup(gateway netip.Addr) []byte {
	return must.Get(s1ap.Append(nil, &s1ap.ERABSetupRequest{ERABToBeSetupListBearerSUReq: s1ap.ERABToBeSetupListBearerSUReq{
		{ERABID: 5, TransportLayerAddress: s1.Address(gateway), GTPTEID: s1.TEID(7), NASPDU: before.AsSlice()},
		{ERABID: 6, TransportLayerAddress: s1.Address(gateway), GTPTEID: s1.TEID(7), NASPDU: before.AsSlice()},
	}}))
}

func session(forControl, forUser netip.Addr) []byte {
	bearer := gtpv2.IEBearerContext.New(0, gtpv2.List(gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(1, 7, forUser))))
	m := gtpv2.New(gtpv2.CreateSessionResponse, 1, gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(11, 7, forControl)), bearer)
	m.Piggybacked = new(gtpv2.New(gtpv2.CreateBearerRequest, 1, bearer))
	return must.Get(m.Append(nil))
}

// assignment returns a RANAP message in two SCCP segments, cut within the address.
func assignment(address netip.Addr, nsap bool) (segments [][]byte) {
	ie := iu.Address(address)
	if nsap {
		ie.Bytes, ie.BitLength = slices.Concat([]byte{0x35, 0, 1}, ie.Bytes, make([]byte, 13)), 160
	}
	pdu := must.Get(ranap.Append(nil, &ranap.RABAssignmentResponse{RABSetupOrModifiedList: ranap.RABSetupOrModifiedList{
		{RABSetupOrModifiedItem: ranap.RABSetupOrModifiedItem{TransportLayerAddress: &ie, IuTransportAssociation: &ranap.IuTransportAssociation{GTPTEI: &ranap.GTPTEI{3: 7}}}},
	}}))
	cut := bytes.Index(pdu, address.AsSlice()) + 2
	for i, part := range [][]byte{pdu[:cut], pdu[cut:]} {
		data := must.Get(sccp.Append(nil, &sccp.Message{Type: sccp.DT1, Destination: 9, More: i == 0, Data: part}))
		segments = append(segments, must.Get(m3ua.Append(nil, &m3ua.Message{Type: m3ua.DATA, Data: &m3ua.ProtocolData{Service: m3ua.ServiceSCCP, Payload: data}})))
	}
	return segments
}

func through(protocol Protocol, messages ...[]byte) (out []byte) {
	translate := newTranslator(protocol, byPort)
	for _, data := range messages {
		for _, m := range translate(sctp.Message{Data: data}) {
			out = append(out, m.Data...)
		}
	}
	return out
}

func TestOnlyTheEndsOfTunnelsAreTranslated(t *testing.T) {
	datagram := session(before, before)
	translateGTPC(datagram, byPort)
	indication := gtpu.AppendErrorIndication(nil, gtpu.Endpoint{Addr: before, TEID: 7}, gtpu.Port)
	translateGTPU(indication, before, user)
	for name, c := range map[string][2][]byte{
		"S1AP":          {through(S1AP, bearerSetup(before)), bearerSetup(user)},
		"RANAP":         {through(M3UA, assignment(before, false)...), slices.Concat(assignment(user, false)...)},
		"RANAP as NSAP": {through(M3UA, assignment(before, true)...), slices.Concat(assignment(user, true)...)},
		"GTP-C":         {datagram, session(control, user)},
		"GTP-U":         {indication, gtpu.AppendErrorIndication(nil, gtpu.Endpoint{Addr: user, TEID: 7}, gtpu.Port)},
	} {
		if !bytes.Equal(c[0], c[1]) {
			t.Errorf("%s:\n got %x\nwant %x", name, c[0], c[1])
		}
	}
}

func TestANodeElsewhereCannotPointTheLabAtTheMachinesLoopback(t *testing.T) {
	r := NewRelay(netip.MustParsePrefix("10.2.0.0/16"), nil)
	defer r.Close()
	for _, signalled := range []string{"127.0.0.1", "0.0.0.0", "224.0.0.1", "255.255.255.255"} {
		address := netip.MustParseAddr(signalled)
		must.Equal(t, "the address in the lab", must.Get(r.inwards(&found{}, gtpu.Endpoint{Addr: address}, gtpu.Port)), address)
	}
	must.Equal(t, "the peers", len(r.peers), 0)
}

func FuzzTranslate(f *testing.F) {
	f.Add(bearerSetup(before))
	f.Add(session(before, before))
	f.Add(assignment(before, true)[1])
	f.Fuzz(func(t *testing.T, data []byte) {
		must.Equal(t, "the size", len(through(S1AP, slices.Clone(data))), len(data))
		through(M3UA, assignment(before, false)[0], slices.Clone(data))
		translateGTPC(slices.Clone(data), byPort)
		translateGTPU(slices.Clone(data), before, user)
	})
}
