package core

import (
	"encoding/hex"
	"reflect"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// sgsMessages has each message's part, and whether the VLR sends it (TS 29.118 8). Any other is a notice from the MME.
var sgsMessages = map[sgsap.Type]struct {
	exchange string
	part     Part
	fromVLR  bool
}{
	sgsap.LocationUpdateRequest: {"Location Update", Request, false},
	sgsap.LocationUpdateAccept:  {"Location Update", Answer, true},
	sgsap.LocationUpdateReject:  {"Location Update", Answer, true},
	sgsap.PagingRequest:         {"Paging", Request, true},
	sgsap.ServiceRequest:        {"Paging", Answer, false},
	sgsap.PagingReject:          {"Paging", Answer, false},
	sgsap.UEUnreachable:         {"Paging", Answer, false},
	sgsap.AlertRequest:          {"Alert", Request, true},
	sgsap.AlertAck:              {"Alert", Answer, false},
	sgsap.AlertReject:           {"Alert", Answer, false},
	sgsap.EPSDetachIndication:   {"EPS Detach", Request, false},
	sgsap.EPSDetachAck:          {"EPS Detach", Answer, true},
	sgsap.IMSIDetachIndication:  {"IMSI Detach", Request, false},
	sgsap.IMSIDetachAck:         {"IMSI Detach", Answer, true},
	sgsap.DownlinkUnitdata:      {fromVLR: true},
	sgsap.ServiceAbortRequest:   {fromVLR: true},
	sgsap.MMInformationRequest:  {fromVLR: true},
	sgsap.ReleaseRequest:        {fromVLR: true},
}

// sgs takes SGsAP, which has no PPID. On another port than its own, a message must name a subscriber or a node.
func (f *Follower) sgs(p *packet.Payload) bool {
	if p.Transport != packet.SCTP || p.PPID != 0 {
		return false
	}
	usual := p.From.Port() == sgsap.Port || p.To.Port() == sgsap.Port
	wire := slices.Clone(p.Data)
	g, err := sgsap.Decode(wire)
	switch {
	case !usual && (err != nil || g.IMSI == "" && g.MMEName == "" && g.VLRName == ""):
		return false
	case err != nil:
		f.ledger.Skip(p.Frame, "unreadable SGsAP")
		return true
	case f.seenElsewhere(p, wire):
		return true
	}
	about := sgsMessages[g.Type]
	if g.Type == sgsap.ResetIndication || g.Type == sgsap.ResetAck || g.Type == sgsap.Status { // either end sends these
		about.fromVLR = g.VLRName != "" || g.MMEName == "" && (p.From.Port() == sgsap.Port || f.nodes.Contains(nodeAt(VLR, p.From.Addr())))
	}
	s := &Signal{Exchange: about.exchange, ID: packet.Mix(about.exchange), Part: about.part, Sender: MME, Receiver: VLR}
	if about.fromVLR {
		s.Sender, s.Receiver = VLR, MME
	}
	m := &verdict.Message{Frame: p.Frame, Link: "SGs", Dissector: "sgsap"}
	m.From, m.To = f.node(nodeAt(s.Sender, p.From.Addr())), f.node(nodeAt(s.Receiver, p.To.Addr()))
	if g.IMSI != "" {
		m.UE = f.ledger.Subscriber(g.IMSI)
	}
	switch {
	case g.Type == sgsap.LocationUpdateRequest:
		f.serves(m, MME)
	case g.Type == sgsap.LocationUpdateReject:
		s.Refusal = umts.MMCause(g.RejectCause).String()
	case g.Cause != 0:
		s.Refusal = g.Cause.String()
	case g.Service != 0:
		m.Detail = g.Service.String()
	}
	f.record(m, "SGsAP", g.Type.String(), s, wire, func() []byte { return marshal(present(g)) })
	return true
}

// present returns the fields that a message has.
func present(g *sgsap.Message) map[string]any {
	fields := map[string]any{}
	for field, value := range reflect.ValueOf(*g).Fields() {
		if octets, ok := value.Interface().([]byte); ok && len(octets) > 0 {
			fields[field.Name] = hex.EncodeToString(octets)
		} else if !value.IsZero() {
			fields[field.Name] = value.Interface()
		}
	}
	return fields
}
