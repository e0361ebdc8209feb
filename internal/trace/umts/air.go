package umts

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/utranrrc"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
	"github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/umtsrlc"
)

// connection is an RRC connection.
type connection struct {
	*session
	rnc       *verdict.Node
	identity  rrc.Identity
	grant     termination.Grant // its U-RNTI and release codes
	keyHalves termination.Joiner
	radioLink *radioLink
	um        [2]flow       // RB1, which no re-establishment restarts
	configs   []*config     // the newest first
	starts    []utran.Start // the latest that the UE sent, newest first
	lastUsed  [utran.SRBs][2]*config
	carrying  *config // that last deciphered user data
	voice     voice
	began     time.Time // if its set-up was seen

	// whole says that it was seen from its set-up, and released that it has ended.
	whole, released bool
	// updatedAt is the RNC of the latest cell or URA update.
	updatedAt *verdict.Node
	// relocated says that it came from another RNC, so every bearer began ciphered if any did.
	relocated bool
	// missed says that the capture lacks signalling that was received, which may have changed the keys.
	missed bool
	// updatedUnder is the configuration of the latest cell update, if that came after the newest command.
	updatedUnder *config
}

// radioLinkID names the acknowledged bearers between two re-establishments.
type radioLinkID struct {
	rnc   *verdict.Node
	crnti ident.CRNTI
}

func (f *Follower) cell(address netip.AddrPort) *verdict.Node {
	return f.cells.Ensure(address, func() *verdict.Node {
		return &verdict.Node{Role: verdict.RAN, Provisional: true, Name: cmp.Or(f.names[address.Addr()], "RNC")}
	})
}

func (f *Follower) frame(p *packet.Payload, frame air.UMTSFrame) {
	d, address := security.Direction(frame.Direction), p.To
	if d == security.Downlink {
		address = p.From
	}
	if frame.Bearer == 0 {
		f.cell(address).Is(f.rnc(rrc.CellIdentity(frame.UE).RNC(), address.Addr()))
	}
	rnc := f.cell(address).Resolve()
	switch {
	case frame.Channel == air.UMTSBCCH:
	case frame.Bearer > 1:
		f.dedicated(p, radioLinkID{rnc, ident.CRNTI(frame.UE)}, frame)
	case f.seenElsewhere(p, packet.Hash(p.Data)):
	case frame.Bearer == 1:
		f.unacknowledged(p.Frame, f.connection(ident.URNTI(frame.UE), rnc), d, frame.PDU)
	default:
		f.common(p.Frame, rnc, d, frame)
	}
}

// dedicated takes a frame of a bearer above RB1.
func (f *Follower) dedicated(p *packet.Payload, id radioLinkID, frame air.UMTSFrame) {
	l := f.radioLinks.At(id)
	if l == nil && new(connection).isVoice(frame) {
		l = f.newRadioLink(id, &connection{session: newSession(), rnc: id.rnc})
	}
	switch {
	case l == nil || !l.conn.isVoice(frame):
		f.acknowledged(p.Frame, id, utran.RB(frame.Bearer), security.Direction(frame.Direction), frame.PDU)
	case !f.seenElsewhere(p, packet.Hash(p.Data)):
		f.voiceFrame(p.Frame, l.conn, frame)
	}
}

// connection finds a connection, or starts one whose set-up was missed.
func (f *Follower) connection(urnti ident.URNTI, rnc *verdict.Node) *connection {
	return f.byURNTI.Ensure(urnti, func() *connection {
		return &connection{session: newSession(), rnc: rnc, grant: termination.Grant{URNTI: urnti}}
	})
}

var rrcClasses = [2]map[air.UMTSChannel]struct{ name, dissector string }{
	security.Uplink: {air.UMTSCCCH: {"UL-CCCH-Message", "rrc.ul.ccch"}, air.UMTSDCCH: {"UL-DCCH-Message", "rrc.ul.dcch"}},
	security.Downlink: {
		air.UMTSCCCH: {"DL-CCCH-Message", "rrc.dl.ccch"}, air.UMTSDCCH: {"DL-DCCH-Message", "rrc.dl.dcch"}, air.UMTSPCCH: {"PCCH-Message", "rrc.pcch"},
	},
}

// decodeRRC adds the layer of an RRC PDU. It returns nil if that is unreadable.
func decodeRRC(m *verdict.Message, d security.Direction, channel air.UMTSChannel, pdu []byte) rrc.Message {
	class := rrcClasses[d][channel]
	v := utranrrc.New(class.name)
	if v == nil || utranrrc.Unmarshal(pdu, v) != nil {
		return nil
	}
	m.Layers, m.Dissector, m.Plain = append(m.Layers, verdict.ASN1Layer("RRC", v)), class.dissector, func() []byte { return pdu }
	if flat, err := rrc.Decode(air.Direction(d), channel, pdu); err == nil {
		return flat
	}
	return new(rrc.Other)
}

func (f *Follower) presentInitial(s *session, identity rrc.Identity) {
	if identity.IMSI != "" {
		f.learnIMSI(s, identity.IMSI)
	} else {
		f.present(s, identity.Domain&1, nas.MobileIdentity{TMSI: &identity.TMSI})
	}
}

func (f *Follower) common(at packet.Frame, rnc *verdict.Node, d security.Direction, frame air.UMTSFrame) {
	pdu, link := slices.Clone(frame.PDU), "CCCH"
	if frame.Channel == air.UMTSPCCH {
		link = "PCCH"
	} else if d == security.Downlink {
		pdu, _ = umtsrlc.ReadUM(pdu, nil) // nil does not decode
	}
	m := f.ledger.OnAir(at, rnc, d, link)
	var c *connection
	message := decodeRRC(m, d, frame.Channel, pdu)
	switch message := message.(type) {
	case nil:
		return
	case *rrc.ConnectionRequest:
		s := newSession()
		f.presentInitial(s, message.Identity)
		m.UE = s.ue().UE
	case *rrc.ConnectionSetup:
		c = f.setUp(at.Time, rnc, message)
	case *rrc.CellUpdate:
		c = f.connection(message.URNTI, rnc)
		c.updatedAt = rnc
	case *rrc.URAUpdate:
		c = f.connection(message.URNTI, rnc)
		c.updatedAt = rnc
	case *rrc.Paging:
		f.checkRelease(m, frame.UE, releasedBy(message), message.Half, message.Keys)
	case *rrc.CommonRelease:
		if len(message.Groups) == 1 && message.Groups[0].Mask == 0 {
			c = f.byURNTI.At(message.Groups[0].URNTI)
		}
		if c.isRedirectedBy(rnc, message) {
			c.released = true
		} else {
			f.checkRelease(m, frame.UE, message.Groups, message.Half, message.Keys)
		}
	}
	if c != nil {
		m.UE = c.ue().UE
		r := reading{Follower: f, m: m, conn: c, direction: d, loose: true}
		if _, protected := utran.ReadCheckInfo(pdu); protected {
			r.verifyAny(slices.Values([]version{{plain: pdu}}))
		}
		if update, ok := message.(*rrc.CellUpdate); ok && m.Status() != verdict.Failed && m.Status() != verdict.Discarded {
			c.noteStart(update.Starts[:]...)
			c.updatedUnder = r.under
			if update.Reverted != nil && *update.Reverted {
				m.Warn(verdict.KeysReverted, "The UE has gone back to its old keys, as a cell update came before its Security Mode Complete was acknowledged (TS 25.331 8.1.12.4b).")
			}
		}
	}
	f.ledger.Record(m)
}

func (f *Follower) setUp(at time.Time, rnc *verdict.Node, m *rrc.ConnectionSetup) *connection {
	c, id := f.byURNTI.At(m.URNTI), radioLinkID{rnc, m.CRNTI}
	if c != nil && c.identity == m.Identity && !c.released && c.radioLink != nil && c.radioLink.id == id { // a repeat
		return c
	}
	c = &connection{session: newSession(), rnc: rnc, identity: m.Identity, began: at, whole: true, grant: termination.Grant{URNTI: m.URNTI, Codes: m.Codes}}
	if c.isOfFirstEpoch() {
		f.firstRuns.Put(rnc, &firstRun{until: at})
	}
	f.presentInitial(c.session, m.Identity)
	f.byURNTI.Put(m.URNTI, c)
	f.newRadioLink(id, c)
	return c
}

func (c *connection) noteStart(starts ...utran.Start) {
	for _, start := range starts {
		c.starts = latest(c.starts, start, maxStarts)
	}
}

// follow acts on a message of DCCH as its receiver would.
func (r *reading) follow(message rrc.Message) {
	c := r.conn
	switch m := message.(type) {
	case *rrc.ConnectionSetupComplete:
		c.noteStart(m.Starts[:]...)
	case *rrc.HandoverComplete:
		c.noteStart(m.Starts[:]...)
	case *rrc.Relocation:
		r.relocate(m)
	case *rrc.RelocationComplete:
		c.noteStart(m.Starts[:]...)
		r.activateVoice(m.Voice)
	case *rrc.HandoverFromUTRAN:
		r.leave(m)
	case *rrc.InitialTransfer:
		c.noteStart(m.Start)
		r.nas(r.m, c.session, m.Domain&1, r.direction, m.NAS)
	case *rrc.DirectTransfer:
		r.nas(r.m, c.session, m.Domain&1, r.direction, m.NAS)
	case *rrc.SecurityModeCommand:
		r.command(m)
		c.grant.Take(m.Codes)
		r.activateVoice(m.Activation.Voice)
	case *rrc.SecurityModeComplete:
		if len(c.configs) > 0 {
			r.activate(cmp.Or(r.under, c.configs[0]), m.Activation.Ciphering)
		}
	case *rrc.BearerSetup:
		for _, rab := range m.RABs {
			r.restartBearer(c.radioLink, rab.RB)
			if rab.Domain == ident.CSDomain {
				c.voice = voice{rb: rab.RB, began: r.m.Time}
			}
		}
	case *rrc.Response:
		r.activateVoice(m.Voice)
		if m.Procedure == rrc.BearerSetupProcedure {
			c.noteStart(m.Start)
		} else if m.Failed && m.Procedure == rrc.SecurityProcedure {
			r.m.Add(verdict.Check{Name: "security mode", Status: verdict.Failed, Finding: verdict.Because(verdict.Refused, "The UE answered with Security Mode Failure.")})
		}
	case *rrc.MobilityInformation:
		r.inform(m)
	case *rrc.TransportReconfiguration:
		r.inform(&m.MobilityInformation)
	case *rrc.CellUpdateConfirm:
		if r.rb == 1 {
			r.confirm(m)
		}
	case *rrc.Release:
		r.release(m)
	}
}

func (r *reading) confirm(m *rrc.CellUpdateConfirm) {
	c, id := r.conn, radioLinkID{r.conn.rnc, m.CRNTI}
	if before := c.updatedUnder; before != nil && r.under != nil && r.under.serial > before.serial {
		r.m.Warn(verdict.KeyMismatch, "The two ends are on different keys: the UE sent Cell Update under its old ones, and the RNC confirms under the new. "+
			"The UE cannot read the confirm unless it tries both.")
	}
	switch known := r.radioLinks.At(id); {
	case m.CRNTI == 0 || known != nil && known.conn == c:
	case m.Reestablish || c.radioLink == nil:
		r.newRadioLink(id, c)
	default:
		r.radioLinks.Put(id, c.radioLink)
	}
}
