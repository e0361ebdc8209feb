package m3ua

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/codectest"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

var (
	contexts = []RoutingContext{3}
	affected = []PointCodes{{0, 185}, {3, 192}}
)

// samples has each message with what Wireshark should say of it.
var samples = []struct {
	m    Message
	want string
}{
	{Message{Type: ERR, Error: InvalidRoutingContext, RoutingContexts: contexts, Diagnostic: []byte{1, 2, 3}}, "Invalid routing context|010203"},
	{Message{Type: NTFY, Status: AlternateASPActive, ASPIdentifier: new(uint32(77))}, "Alternate ASP active|ASP identifier: 77"},
	{Message{Type: DATA, NetworkAppearance: new(uint32(9)), RoutingContexts: contexts, CorrelationID: new(uint32(5)), Data: &ProtocolData{187, 185, 15, 2, 1, 7, []byte{1}}},
		"OPC: 187|DPC: 185|MP: 1|SLS: 7|Network appearance: 9|Correlation identifier: 5"},
	{Message{Type: DUNA, Affected: affected, Info: "gone"}, "(DUNA)|Mask: 3|code: 192|gone"},
	{Message{Type: DAVA, Affected: affected}, "(DAVA)"},
	{Message{Type: DAUD, Affected: affected}, "(DAUD)"},
	{Message{Type: SCON, Affected: affected, ConcernedDestination: new(uint32(187)), CongestionLevel: new(uint32(2))}, "(SCON)|Concerned DPC: 187|level 2"},
	{Message{Type: DUPU, Affected: affected[:1], Unavailable: &UserCause{1, ServiceSCCP}}, "(DUPU)|Unequipped|SCCP"},
	{Message{Type: DRST, Affected: affected}, "(DRST)"},
	{Message{Type: ASPUP}, "(ASPUP)"},
	{Message{Type: ASPDN}, "(ASPDN)"},
	{Message{Type: BEAT, Heartbeat: []byte{0xab}}, "(BEAT)|data: ab"},
	{Message{Type: ASPUPAck}, "(ASPUP_ACK)"},
	{Message{Type: ASPDNAck}, "(ASPDN_ACK)"},
	{Message{Type: BEATAck}, "(BEAT_ACK)"},
	{Message{Type: ASPAC, TrafficMode: Loadshare, RoutingContexts: []RoutingContext{3, 4}}, "(ASPAC)|Load-share|context: 4"},
	{Message{Type: ASPIA}, "(ASPIA)"},
	{Message{Type: ASPACAck}, "(ASPAC_ACK)"},
	{Message{Type: ASPIAAck}, "(ASPIA_ACK)"},
	{Message{Type: RegReq, RoutingKeys: []RoutingKey{{8, new(RoutingContext(6)), Override, nil, affected[:1], []uint8{3}, affected[1:]}}},
		"(REG_REQ)|identifier: 8|Destination point code: 185|SCCP|Originating point code: 192"},
	{Message{Type: RegRsp, Registrations: []Registration{{8, RegistrationDenied, 6}}}, "(REG_RSP)|Permission denied"},
	{Message{Type: DeregReq, RoutingContexts: contexts}, "(DEREG_REQ)"},
	{Message{Type: DeregRsp, Deregistrations: []Deregistration{{6, DeregistrationNotRegistered}}}, "(DEREG_RSP)|Not registered"},
}

func TestWiresharkReadsEveryMessage(t *testing.T) {
	var wires [][]byte
	for _, s := range samples {
		wires = append(wires, codectest.RoundTrip(t, Append, Decode, &s.m))
	}
	for i, frame := range tsharktest.Dissect(t, "m3ua", wires) {
		tsharktest.Check(t, frame, strings.Split(samples[i].want, "|")...)
	}
}

func TestOsmocomCapture(t *testing.T) {
	for _, wire := range tsharktest.Octets(t, shareddata.Path(t, "captures/osmocom-iu.pcap"), "m3ua") {
		m, err := Decode(wire)
		if err != nil {
			t.Fatalf("%x: %v", wire, err)
		}
		// osmo-stp puts the routing context behind the protocol data.
		if again := codectest.RoundTrip(t, Append, Decode, m); len(again) != len(wire) || m.Type != DATA && !bytes.Equal(again, wire) {
			t.Errorf("%x encodes back to %x", wire, again)
		}
	}
}

func TestFaultsHaveTheirCode(t *testing.T) {
	for text, want := range map[string]ErrorCode{
		"010003": ProtocolError, "0200030100000008": InvalidVersion, "01000301ffffffff": ProtocolError,
		"0100070100000008": UnsupportedClass, "0100030900000008": UnsupportedType, "0100010100000008": MissingParameter,
		"010003010000000c00040000": ParameterFieldError, "010003010000000c00110004": ParameterFieldError, "010009010000000c02070004": MissingParameter,
	} {
		_, err := Decode(must.Hex(text))
		if fault, ok := errors.AsType[*Error](err); !ok || fault.Code != want {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples {
		f.Add(codectest.RoundTrip(f, Append, Decode, &s.m))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); err == nil && len(b) < MaxMessageSize/16 { // absent parts of a key or result grow
			codectest.RoundTrip(t, Append, Decode, m)
		}
	})
}
