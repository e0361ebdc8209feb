package lte

import (
	"cmp"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/surplus"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"slices"
)

// carrier is an RRC or S1AP message that holds NAS.
type carrier struct {
	*verdict.Message
	session   *session
	direction security.Direction
	// spoilt says that its receiver discards it, so that it uses up no COUNT.
	spoilt bool
	logged
}

func (c carrier) decode(plain []byte) eps.Message {
	m, _ := decodeNAS(c.direction, plain)
	return m
}

// nas checks and follows one NAS PDU, and deciphers it in place. It returns the message, if that could be read.
func (f *Follower) nas(c carrier, pdu []byte) eps.Message {
	if len(pdu) == 0 {
		return nil
	}
	pdu, padding := withoutPadding(pdu)
	u, err := nassec.Split(pdu)
	if err != nil {
		c.Layers = append(c.Layers, verdict.Layer{Protocol: "NAS", Name: "Unreadable NAS message"})
		c.Add(verdict.Check{Name: "NAS-MAC", Status: verdict.Unchecked, Note: "a NAS header is malformed, or of a type that is not supported", Identity: packet.Hash(pdu)})
		return nil
	}
	var message eps.Message
	var rest surplus.Octets
	if !u.Header.IsCiphered() {
		message, rest = decodeNAS(c.direction, u.Message)
	}
	first := !c.session.opened
	f.identify(c, message, pdu)
	opened := openedNAS{message: message, surplus: rest, trusted: true}
	switch {
	case u.Header != nassec.Plain:
		opened = f.openNAS(c, protectedNAS{u, pdu}, message)
	case isReject(message): // being plain, it shows that the network had no keys for the request either
		f.ledger.Excuse(c.session.excusable)
	case message == nil:
		c.Add(verdict.Check{Name: "content", Status: verdict.Unchecked, Note: "a plain NAS message cannot be decoded", Identity: packet.Hash(pdu)})
	case !mayBePlain(message) && !c.copied:
		c.Warn(verdict.Unprotected, "%v came without integrity protection. Its receiver must discard it (TS 24.301 4.4.4).", message.MessageType())
	}
	c.Layers = append(c.Layers, nasLayer(c, opened.message, u.Header.IsCiphered() && opened.plain == nil))
	if rest = append(slices.Clip(opened.surplus), padding...); len(rest) > 0 && opened.message != nil {
		c.Warn(verdict.Surplus, "%v is followed by %v.", opened.message.MessageType(), rest)
	}
	followDetachCode(c, opened, u.Header != nassec.Plain || c.copied, first)
	c.Layers[len(c.Layers)-1].Identity = packet.Hash(pdu)
	if opened.trusted {
		f.follow(c, opened)
	}
	if u.Header.IsCiphered() {
		copy(u.Message, opened.plain)
	}
	return opened.message
}

func nasLayer(c carrier, m eps.Message, ciphered bool) verdict.Layer {
	switch direction := nasDirection(c.direction); {
	case m != nil:
		return verdict.Layer{Protocol: "NAS", Name: m.MessageType().String(), Value: m, Fields: func() []byte {
			text, _ := eps.JSON(direction, m) // what was decoded can be shown
			return text
		}}
	case ciphered:
		return verdict.Layer{Protocol: "NAS", Name: "Ciphered NAS message"}
	}
	return verdict.Layer{Protocol: "NAS", Name: "Unreadable NAS message"}
}

// mayBePlain reports whether TS 24.301 4.4.4.2 or 4.4.4.3 lets a message go without protection.
func mayBePlain(m eps.Message) bool {
	switch m.(type) {
	case *eps.AttachRequest, *eps.AttachReject, *eps.IdentityRequest, *eps.IdentityResponse, *eps.AuthenticationRequest,
		*eps.AuthenticationResponse, *eps.AuthenticationFailure, *eps.AuthenticationReject, *eps.SecurityModeReject,
		*eps.DetachRequest, *eps.DetachAccept, *eps.TrackingAreaUpdateRequest, *eps.TrackingAreaUpdateReject, *eps.ServiceReject:
		return true
	}
	return false
}

func isReject(m eps.Message) bool {
	switch m.(type) {
	case *eps.AttachReject, *eps.TrackingAreaUpdateReject, *eps.ServiceReject:
		return true
	}
	return false
}

// mayFailItsMAC reports whether an MME acts on a message although its MAC does not hold (TS 24.301 4.4.4.3).
func mayFailItsMAC(m eps.Message) bool {
	switch m.(type) {
	case *eps.ServiceRequest, *eps.ExtendedServiceRequest:
		return true
	}
	return mayBePlain(m)
}

// identify finds the UE of a connection's first message, before that can be checked.
func (f *Follower) identify(c carrier, m eps.Message, pdu []byte) {
	s := c.session
	if s.opened || c.direction != security.Uplink {
		return
	}
	var identity eps.Identity
	switch m := m.(type) {
	case *eps.AttachRequest:
		identity, s.emergency = m.Identity, m.Type == eps.AttachEmergency
	case *eps.TrackingAreaUpdateRequest:
		identity = m.OldGUTI
		if m.AdditionalGUTI != nil { // the old one is then mapped from a P-TMSI
			identity.GUTI = m.AdditionalGUTI
		}
	case *eps.DetachRequest:
		identity = m.Identity
	}
	f.learnIMSI(s, identity.IMSI)
	if identity.GUTI != nil {
		f.present(s, identity.GUTI.STMSI())
		s.suspect(identity.GUTI.MME.PLMN)
	}
	s.opened = true
	here := opening{s.view, s.ue(), c.To}
	if s.view == onS1 {
		here.enb = c.From
	}
	if there, seen := f.opening.Get(packet.Hash(pdu)); !seen || there.view == s.view {
		f.opening.Put(packet.Hash(pdu), here)
	} else {
		if here.ue.IMSI == "" {
			s.is(there.ue.resolve())
		}
		f.opening.Remove(packet.Hash(pdu))
		if s.view == onS1 {
			here, there = there, here
		}
		here.enb.Is(there.enb) // if the air link never said which
	}
	c.UE = s.ue().UE
}

// follow acts on a message as its receiver would.
func (f *Follower) follow(c carrier, opened openedNAS) {
	s := c.session
	assign := func(guti *ident.GUTI) {
		if guti != nil {
			f.assign(s, guti.STMSI())
			s.given = new(ident.TMSI(guti.MTMSI))
		}
	}
	switch m := opened.message.(type) {
	case *eps.AttachRequest, *eps.ServiceRequest, *eps.ControlPlaneServiceRequest, *eps.SecurityModeComplete:
		s.setRoot(opened.root)
	case *eps.ExtendedServiceRequest:
		s.setRoot(opened.root)
		s.expectFallback(m.Type)
	case *eps.TrackingAreaUpdateRequest:
		if s.root.context == nil {
			s.setRoot(opened.root)
		}
	case *eps.IdentityResponse:
		f.learnIMSI(s, m.Identity.IMSI)
	case *eps.AttachAccept:
		assign(m.GUTI)
		f.registerCS(s, m.MSIdentity)
	case *eps.TrackingAreaUpdateAccept:
		assign(m.GUTI)
		f.registerCS(s, m.MSIdentity)
	case *eps.GUTIReallocationCommand:
		assign(&m.GUTI)
	case *eps.AuthenticationRequest:
		f.challenge(c, m)
	case *eps.AuthenticationResponse, *eps.AuthenticationFailure, *eps.AuthenticationReject:
		f.answer(c, m)
	case *eps.SecurityModeReject:
		c.Add(verdict.Check{
			Name: "security mode", Status: verdict.Failed, Identity: packet.Mix(s.ue()),
			Finding: verdict.Because(verdict.Refused, "The UE rejected the NAS security mode command: %v.", m.Cause),
		})
	}
	c.UE = s.ue().UE
}

func (s *session) setRoot(r root) {
	if r.context != nil && r != s.root {
		s.earlier, s.root = s.root, r
	}
}

func ksiOf(k eps.KSI) nassec.KSI {
	if k.Mapped {
		return nassec.Mapped | nassec.KSI(k.Value)
	}
	return nassec.KSI(k.Value)
}

func (f *Follower) challenge(c carrier, m *eps.AuthenticationRequest) {
	s := c.session
	x := s.ue().find(func(x *context) bool {
		return x.challenge != nil && x.fault == nil && x.challenge.RAND == m.RAND && x.challenge.AUTN == m.AUTN
	})
	if x == nil {
		x = &context{challenge: f.keys.Challenge(s.ue().IMSI, m.RAND, m.AUTN, s.challenge), why: whyNoPLMN}
		if f.Serving != (ident.PLMN{}) {
			x.why = whyNotThatPLMN
		}
		if s.ue().IMSI == "" && x.challenge.Genuine {
			f.learnIMSI(s, x.challenge.USIM.IMSI)
		}
		c.UE = s.ue().UE
		if x.challenge.Genuine {
			x.ck, _ = x.challenge.Root(f.ledger, c.Message, "")
		} else {
			x.why = x.challenge.Unverified()
		}
		if v := x.challenge.Vector; v != nil {
			f.borrow(c, x, v.Carried)
		}
	}
	if x.challenged[s.view] && x.tracks[s.view].started { // the vector is used again, and its first context lasts until a command
		x = &context{challenge: x.challenge, ck: x.ck, kasme: x.kasme, key: x.key, why: x.why}
	}
	s.ue().add(x)
	x.ksi, s.challenge = ksiOf(m.KSI), x.challenge
	x.challenged[s.view], x.tracks[s.view] = true, track{}
	if x.kasme.IsZero() && x.challenge.Genuine && s.serving != (ident.PLMN{}) {
		f.derive(c, x, s.serving)
	}
	c.Add(f.keys.Excusing(x.challenge.Check))
	if x.challenge.Genuine || x.challenge.Vector != nil {
		f.ledger.Excuse(s.excusable)
	}
}

func (f *Follower) derive(c carrier, x *context, serving ident.PLMN) {
	x.kasme, x.why = kasmeFor(x.challenge, serving), ""
	x.key = f.ledger.Key(verdict.Key{Name: "K_ASME", How: "with IK, for PLMN " + serving.String(), Parent: x.ck, Frame: c.Frame, Secret: x.kasme})
}

func kasmeFor(c *auth.Challenge, serving ident.PLMN) security.KASME {
	return security.DeriveKASME(c.CK, c.IK, serving, c.AUTN.ConcealedSQN())
}

func (f *Follower) answer(c carrier, m eps.Message) {
	challenge := cmp.Or(c.session.challenge, auth.Missed())
	switch m := m.(type) {
	case *eps.AuthenticationResponse:
		if x := c.session.ue().find(func(x *context) bool { return x.challenge == challenge }); x != nil {
			x.answered = true
		}
		c.Add(f.keys.Excusing(challenge.Response(m.RES)))
	case *eps.AuthenticationReject:
		challenge.Refusal(c.Message, "the network sent Authentication Reject")
	case *eps.AuthenticationFailure:
		switch m.Cause {
		case eps.EMMMACFailure:
			c.Add(challenge.MACFailure())
		case eps.EMMSynchFailure:
			c.Add(f.keys.Excusing(challenge.SyncFailure(m.AUTS)))
		case eps.EMMNonEPSAuthenticationUnacceptable:
			c.Add(challenge.NotForEPS())
		default:
			challenge.Refusal(c.Message, "the UE answered "+m.Cause.String())
		}
	}
}
