package umts

import (
	"slices"

	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
)

// phone is a UE's own log. It has RRC deciphered and with its MAC-I, but does not say on which bearer.
type phone struct{ conn *connection }

var loggedChannels = map[gsmtap.Channel]struct {
	air.UMTSChannel
	link string
}{gsmtap.DCCH: {air.UMTSDCCH, "DCCH"}, gsmtap.CCCH: {air.UMTSCCCH, "CCCH"}, gsmtap.PCCH: {air.UMTSPCCH, "PCCH"}}

func (p *phone) connect(who *ue, rnc *verdict.Node, whole bool) {
	p.conn = &connection{session: &session{who: who}, rnc: rnc, whole: whole}
	p.conn.radioLink = &radioLink{conn: p.conn, flows: map[flowID]*flow{}}
}

// TakeLogged reads a record of the log of a UE.
func (f *Follower) TakeLogged(frame packet.Frame, of *verdict.UE, record gsmtap.Record) {
	p := f.phones.Ensure(of, func() *phone {
		p := new(phone)
		p.connect(newSession().who, &verdict.Node{Role: verdict.RAN, Provisional: true, Name: "RNC"}, false)
		p.conn.ue().Is(of)
		return p
	})
	channel, pdu := loggedChannels[record.Channel], slices.Clone(record.PDU)
	m := f.ledger.OnAir(frame, p.conn.rnc, record.Direction, channel.link)
	m.Logged = true
	message := decodeRRC(m, record.Direction, channel.UMTSChannel, pdu)
	switch message := message.(type) {
	case nil:
		if record.Channel != gsmtap.DCCH {
			f.ledger.Skip(frame, "UMTS "+channel.link+" that cannot be decoded")
			return
		}
		m.Layers = []verdict.Layer{{Protocol: "RRC", Name: "Unreadable RRC message"}}
	case *rrc.ConnectionRequest:
		p.connect(p.conn.ue(), p.conn.rnc, true)
		f.learnIMSI(p.conn.session, message.Identity.IMSI)
	case *rrc.CellUpdate:
		p.conn.noteStart(message.Starts[:]...)
	}
	defer f.ledger.Record(m)
	if m.Background = record.Channel == gsmtap.PCCH; m.Background {
		return
	}
	m.UE = p.conn.ue().UE
	if record.Channel == gsmtap.CCCH && record.Direction == security.Downlink {
		return // it may be for any UE of the cell
	}
	r, trusted := reading{Follower: f, m: m, conn: p.conn, direction: record.Direction, loose: true}, true
	if _, protected := utran.ReadCheckInfo(pdu); protected {
		if record.Channel == gsmtap.DCCH {
			r.findBearer(message, pdu)
		}
		_, trusted = r.verifyAny(slices.Values([]version{{plain: pdu}}))
	}
	if trusted && message != nil {
		r.follow(message)
	}
}

// findBearer sets the bearer for which the MAC-I holds, or else the usual one (TS 25.331 6.3).
func (r *reading) findBearer(message rrc.Message, pdu []byte) {
	bearers := []utran.RB{2, 1, 3, 4}
	switch message.(type) {
	case *rrc.InitialTransfer, *rrc.DirectTransfer:
		bearers = []utran.RB{3, 4, 2}
	}
	for _, r.rb = range bearers {
		s, _ := r.seal(pdu)
		for _, c := range r.conn.configs {
			if c.set == nil || c.inherited {
				continue
			}
			if _, ok := r.holds(c, s, looseCycles); ok {
				return
			}
		}
	}
	r.rb = bearers[0]
}
