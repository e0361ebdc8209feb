package s6adiam

import (
	"errors"
	"strings"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/security/aka"
)

const (
	resyncSize = len(aka.RAND{}) + len(aka.AUTS{})
	// periodicUpdate is T3412's default in seconds (TS 24.301 10.2).
	periodicUpdate = 54 * 60
)

// refused answers m with the result for err, if there is one.
func refused(m *diameter.Message, err error) bool {
	switch {
	case err == nil:
		return false
	case errors.Is(err, s6a.ErrUnknownSubscriber):
		m.Refuse(userUnknown, err)
	case errors.Is(err, s6a.ErrNoVector):
		m.Refuse(dataUnavailable, err)
	case errors.Is(err, s6a.ErrUnavailable): // the detail is about our store, and stays in our log
		m.Refuse(diameter.TooBusy, s6a.ErrUnavailable)
	default:
		m.Refuse(diameter.UnableToComply, err)
	}
	return true
}

func originOf(m *diameter.Message) s6a.MMEName {
	return s6a.MMEName(strings.ToLower(m.Text(diameter.OriginHost)))
}

// authenticate serves an Authentication Information Request (5.2.3.1). It gives one vector, however
// many are asked for; a combined node that asks for both sorts gets the EPS one.
func (s *Server) authenticate(m *diameter.Message) {
	eutran := m.Has(requestedEUTRAN) || !m.Has(requestedUTRAN)
	requested := requestedUTRAN
	if eutran {
		requested = requestedEUTRAN
	}
	m.Need(requested)
	req := s6a.AuthenticationRequest{IMSI: imsiIn(m), Serving: plmnIn(m), Kind: kindOf(m, eutran)}
	if info := m.Group(requested); info.Has(resynchronisation) {
		b := info.Fixed(resynchronisation, resyncSize)
		req.Resync = &s6a.Resync{RAND: aka.RAND(b), AUTS: aka.AUTS(b[len(aka.RAND{}):])}
	}
	switch {
	case refused(m, m.Err()):
	case eutran:
		s.hss.AuthenticationInfo(req, func(v aka.Vector, err error) {
			if !refused(m, err) {
				m.Answer(diameter.Success, vectors.Group(eutranVector.Group(
					rand.Bytes(v.RAND[:]), xres.Bytes(v.XRES.Bytes()), autn.Bytes(v.AUTN[:]), kasme.Bytes(v.KASME.Bytes()))))
			}
		})
	default:
		s.hss.Quintet(req, func(q aka.Quintet, err error) {
			if !refused(m, err) {
				m.Answer(diameter.Success, vectors.Group(utranVector.Group(
					rand.Bytes(q.RAND[:]), xres.Bytes(q.XRES.Bytes()), autn.Bytes(q.AUTN[:]), confidentialityKey.Bytes(q.CK.Bytes()), integrityKey.Bytes(q.IK.Bytes()))))
			}
		})
	}
}

// updateLocation serves an Update Location Request (5.2.1.1).
func (s *Server) updateLocation(m *diameter.Message) {
	m.Need(ulrFlags)
	flags, terminal := m.Number(ulrFlags), m.Group(terminalInformation)
	req := s6a.UpdateLocationRequest{
		IMSI: imsiIn(m), Serving: plmnIn(m), MME: originOf(m), Realm: m.Text(diameter.OriginRealm), Kind: kindOf(m, flags&fromMME != 0),
		InitialAttach: flags&initialAttach != 0, SingleRegistration: flags&singleRegistration != 0,
	}
	if id := terminal.Text(imei); len(id) >= 14 {
		_ = req.IMEISV.UnmarshalText([]byte(id[:14] + terminal.Text(softwareVersion))) // it stays empty
	}
	if refused(m, m.Err()) {
		return
	}
	delete(s.unanswered, cancellation{req.MME, req.IMSI}) // a later cancellation is about this new registration
	s.hss.UpdateLocation(req, func(subscription s6a.Subscription, err error) {
		if !refused(m, err) {
			// The flag says that MME and SGSN are registered apart. The timer belongs
			// inside the data, but NextEPC stalls unless it finds it at the top.
			m.Answer(diameter.Success, diameter.If(m.Has(supportedFeatures), featuresAVP()), ulaFlags.Number(1), subscriptionAVP(subscription, s.cfg.DefaultAPN), periodicTimer.Number(periodicUpdate))
		}
	})
}

// purge serves a Purge UE Request (5.2.1.3). Without flags it ends whichever registration the sender has.
func (s *Server) purge(m *diameter.Message) {
	req, flags := s6a.PurgeRequest{IMSI: imsiIn(m), MME: originOf(m)}, m.Number(purFlags)
	if refused(m, m.Err()) {
		return
	}
	if flags&(purgedInMME|purgedInSGSN) == 0 {
		flags = purgedInMME | purgedInSGSN
	}
	if req.Kind = kindOf(m, flags&purgedInMME != 0); req.Kind == s6a.MME && flags&purgedInSGSN != 0 {
		s.hss.Purge(s6a.PurgeRequest{IMSI: req.IMSI, MME: req.MME, Kind: s6a.SGSN}, func(error) {})
	}
	s.hss.Purge(req, func(err error) {
		if !refused(m, err) {
			m.Answer(diameter.Success, puaFlags.Number(0))
		}
	})
}
