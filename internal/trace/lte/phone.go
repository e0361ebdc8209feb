package lte

import (
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/transport/air"
)

// phone is a UE's own log. It has RRC above PDCP, so deciphered and with no MAC-I. A NAS
// message may be in it three times: within RRC, with its protection, and as a plain copy.
type phone struct {
	*Follower
	session *session
	cell    cell
	// held has plain copies whose messages may still come, and shown the latest messages, newest first.
	held  []plainCopy
	shown []*shownNAS
	// flagsUplink says that the log marks its uplink NAS. lastSent and detaching are guesses for one that does not.
	flagsUplink         bool
	lastSent, detaching security.Direction
}

var loggedChannels = map[gsmtap.Channel]struct {
	air.Channel
	link string
}{gsmtap.DCCH: {air.SRB, "DCCH"}, gsmtap.CCCH: {air.CCCH, "CCCH"}, gsmtap.PCCH: {air.PCCH, "PCCH"}, gsmtap.BCCH: {air.BCCH, "BCCH"}}

// TakeLogged reads a record of the log of a UE.
func (f *Follower) TakeLogged(frame packet.Frame, of *verdict.UE, r gsmtap.Record) {
	p := f.phones.Ensure(of, func() *phone {
		p := &phone{Follower: f, session: newSession(inLog), cell: cell{node: &verdict.Node{Role: verdict.RAN, Provisional: true, Name: "eNB"}}}
		p.session.ue().Is(of)
		return p
	})
	if len(p.held) > 0 && frame.Time.Sub(p.held[0].Time) > copyLife {
		p.flush()
	}
	if r.Kind == gsmtap.EPSNAS {
		p.takeNAS(frame, r)
	} else {
		p.takeRRC(frame, r)
	}
}

func (p *phone) message(frame packet.Frame, d security.Direction, link string) carrier {
	m := p.ledger.OnAir(frame, p.cell.node, d, link)
	m.UE, m.Logged = p.session.ue().UE, true
	return carrier{Message: m, session: p.session, direction: d}
}

func (p *phone) takeRRC(frame packet.Frame, r gsmtap.Record) {
	channel := loggedChannels[r.Channel]
	c := p.message(frame, r.Direction, channel.link)
	body, readable := decodeRRC(c.Message, r.Direction, channel.Channel, r.PDU)
	switch {
	case !readable && r.Channel == gsmtap.DCCH:
		c.Layers = []verdict.Layer{{Protocol: "RRC", Name: "Unreadable RRC message"}}
		c.Add(verdict.Check{Name: "content", Status: verdict.Unchecked, Note: "an RRC message in a UE's log cannot be decoded"})
	case !readable:
		p.ledger.Skip(frame, "LTE "+channel.link+" that cannot be decoded")
		return
	case r.Channel == gsmtap.BCCH, r.Channel == gsmtap.PCCH && !p.isPaged(body):
		c.UE, c.Background = nil, true
	}
	p.followRRC(c, body)
	p.ledger.Record(c.Message)
}

// isPaged tells this UE's paging from all the rest that it hears.
func (p *phone) isPaged(body per.Value) bool {
	if paging, ok := body.(*rrc.Paging); ok {
		for _, record := range paging.PagingRecordList {
			if stmsi := record.UeIdentity.STMSI; stmsi != nil && p.paged(rrc.ReadSTMSI(stmsi)) == p.session.ue().UE {
				return true
			}
		}
	}
	return false
}

func (p *phone) followRRC(c carrier, body per.Value) {
	switch body := body.(type) {
	case *rrc.SIB1: // of its own cell or a neighbour
		for _, network := range networksOf(body.CellAccessRelatedInfo) {
			p.session.suspect(network)
		}
	case *rrc.Request:
		p.session.excusable = nil
		if stmsi := body.UeIdentity.STMSI; stmsi != nil && p.bySTMSI.Contains(rrc.ReadSTMSI(stmsi)) {
			p.present(p.session, rrc.ReadSTMSI(stmsi))
		}
	case *rrc.SetupComplete:
		p.carried(c, body.DedicatedInfoNAS)
	case *rrc.UplinkNAS:
		p.carried(c, body.DedicatedInfoType.DedicatedInfoNAS)
	case *rrc.DownlinkNAS:
		p.carried(c, body.DedicatedInfoType.DedicatedInfoNAS)
	case *rrc.Reconfiguration:
		for _, pdu := range body.DedicatedInfoNASList {
			p.carried(c, pdu)
		}
	case *rrc.SecurityModeCommand:
		judgeAlgorithms(c.Message, p.session, "AS", rrc.ReadAlgorithms(body.SecurityConfigSMC.SecurityAlgorithmConfig), 0)
	case *rrc.SecurityModeFailure:
		c.Add(securityModeFailure())
	case *rrc.MobilityFromEUTRA:
		if x := p.session.context; x != nil {
			p.lately.Put(x, struct{}{})
			x.track(inLog).adrift[security.Downlink] = true // mapping keys spends a COUNT
		}
	}
}

// suspect notes a network that may be the serving one.
func (s *session) suspect(network ident.PLMN) {
	if !slices.Contains(s.likely, network) {
		s.likely = prepend(s.likely, network)
	}
}
