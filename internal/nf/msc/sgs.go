package msc

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/iface/sgs/sgsserver"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	"github.com/keyhop/keyhop/internal/nf/shared/smsc"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/internal/node/state"
)

// This file registers UEs that are in LTE, for their MMEs. The comments cite TS 29.118.

type sgsState uint8

const (
	sgsNull sgsState = iota
	sgsUpdatePresent
	sgsAssociated
)

var sgsStates = state.Declare("MSC: SGs association (TS 29.118 4.2.2)",
	state.Named(sgsNull, "SGs-NULL").To(sgsUpdatePresent, "Location Update Request"),
	state.Named(sgsUpdatePresent, "LA-UPDATE-PRESENT").To(sgsAssociated, "Location Update Accept").To(sgsNull, "reject, detach, or an update over Iu"),
	state.Named(sgsAssociated, "SGs-ASSOCIATED").To(sgsUpdatePresent, "Location Update Request").To(sgsNull, "detach, Paging Reject, or an update over Iu"),
)

// association is a UE's registration through an MME.
type association struct {
	state     sgsState
	mme       *sgsserver.MME // nil in SGs-NULL
	mmeResets uint16         // the MME's count at the last update
	update    *procedure.Procedure
	fallback  fallbackState
}

var (
	errNoAssociation = errors.New("the phone is not attached through LTE")
	errSuperseded    = errors.New("a later message about the UE has come")
)

// serveSGs starts the service centre, and then waits for MMEs.
func (m *MSC) serveSGs(hss s6a.HSS) (err error) {
	m.learnt = smsc.NewNumbers()
	m.store, _ = hss.(s6a.Directory)
	if m.centre, err = smsc.Start(m.Env, m.cfg.SMS, m.cfg.PLMN, phones{m}, phones{m}); err != nil {
		return fmt.Errorf("sms.%w", err)
	}
	if m.sgs, err = sgsserver.Listen(m.Env, m.cfg.SGs.Listen, vlrName(m.cfg), m.receiveSGs); err != nil {
		m.centre.Stop(func() {})
		return fmt.Errorf("sgs.listen: %w", err)
	}
	return nil
}

func (m *MSC) stopSGs(done func()) {
	for _, s := range m.Subscribers() {
		userOf(s).endUpdate(iucore.ErrStopped)
	}
	m.sgs.Close()
	m.centre.Stop(done)
}

func vlrName(cfg Config) string {
	return fmt.Sprintf("pc%d.vlr.mnc%03s.mcc%s.3gppnetwork.org", cfg.Iu.PointCode, cfg.PLMN.MNC(), cfg.PLMN.MCC())
}

// associated returns a UE that has an MME, or nil.
func (m *MSC) associated(imsi ident.IMSI) *ue {
	if s := m.Find(nas.MobileIdentity{IMSI: imsi}); s != nil && userOf(s).sgs.mme != nil {
		return userOf(s)
	}
	return nil
}

// receiveSGs takes a message about a UE. Only the UE's own MME is obeyed, as a former
// one's message may come late (5.4.3, 5.5.3). Each that needs an answer has the MME's name.
func (m *MSC) receiveSGs(from *sgsserver.MME, msg *sgsap.Message) {
	u := m.associated(msg.IMSI)
	own := u != nil && u.sgs.mme == from
	switch {
	case from == nil:
		m.Env.Discard("sgsap", "unnamed_mme", "imsi", string(msg.IMSI), "message", msg.Type.String())
	case msg.Type == sgsap.LocationUpdateRequest:
		m.updateForMME(from, msg)
	case msg.Type == sgsap.EPSDetachIndication:
		from.Send(&sgsap.Message{Type: sgsap.EPSDetachAck, IMSI: msg.IMSI})
		if own {
			u.leaveSGs(errors.New(msg.EPSDetach.String()))
		}
	case msg.Type == sgsap.IMSIDetachIndication:
		from.Send(&sgsap.Message{Type: sgsap.IMSIDetachAck, IMSI: msg.IMSI})
		if own {
			u.detachForMME(msg.IMSIDetach)
		}
	case own:
		u.receiveSGs(msg)
	case msg.Type == sgsap.UplinkUnitdata: // The MME then has the UE attach again (5.11.2.2.2).
		from.Send(&sgsap.Message{Type: sgsap.ReleaseRequest, IMSI: msg.IMSI, Cause: m.whyNotAssociated(msg.IMSI)})
	default:
		m.Env.DiscardQuietly("sgsap", "not_associated")
	}
}

func (m *MSC) whyNotAssociated(imsi ident.IMSI) sgsap.Cause {
	if m.Find(nas.MobileIdentity{IMSI: imsi}) == nil {
		return sgsap.CauseIMSIUnknown
	}
	return sgsap.CauseDetachedForNonEPS
}

func (u *ue) receiveSGs(msg *sgsap.Message) {
	switch centre := u.m.centre; msg.Type {
	case sgsap.TMSIReallocationComplete:
		u.ConfirmTMSI()
		centre.Alert(u.IMSI)
	case sgsap.ServiceRequest:
		if msg.Service == sgsap.ServiceSMS {
			centre.Reached(u.IMSI)
		} else {
			u.fallbackBegun()
		}
	case sgsap.MOCSFBIndication:
		u.Info("cs-fallback", "direction", "originating")
	case sgsap.PagingReject, sgsap.AlertReject:
		u.rejectedByMME(msg.Cause)
	case sgsap.UEUnreachable:
		u.unreachableInLTE(msg.Cause)
	case sgsap.UEActivityIndication:
		centre.Alert(u.IMSI)
	case sgsap.UplinkUnitdata:
		centre.Uplink(u.IMSI, u.m.msisdnOf(u.IMSI), msg.NAS)
	}
}

// updateForMME runs the location update for non-EPS services (5.2.3).
func (m *MSC) updateForMME(mme *sgsserver.MME, req *sgsap.Message) {
	reject := func(why *iucore.Refusal) {
		m.Env.Count("sgs-location-update", "rejected")
		m.Env.Log.Warn("location-update-rejected", "imsi", string(req.IMSI), "cause", why.Error(), "mme", mme.Name)
		mme.Send(&sgsap.Message{Type: sgsap.LocationUpdateReject, IMSI: req.IMSI, RejectCause: why.Cause, LAI: req.LAI})
	}
	if !m.Serves(req.LAI) {
		reject(iucore.Refuse(umts.MMLocationAreaNotAllowed, "location area %v is not served: compare lacs with the MME's sgs.lac", req.LAI))
		return
	}
	known := m.Find(nas.MobileIdentity{IMSI: req.IMSI}) != nil
	s, err := m.Admit(req.IMSI)
	if err != nil {
		reject(iucore.Refuse(umts.MMCongestion, "%v", err))
		return
	}
	u, update := userOf(s), new(procedure.Procedure)
	u.endUpdate(errSuperseded)
	sgsStates.Move(m.Env, &u.sgs.state, sgsUpdatePresent)
	u.sgs.mme, u.sgs.mmeResets, u.sgs.update = mme, mme.Resets, update
	update.Define(m.Env.Loop, func(err error) {
		u.sgs.update = nil
		refusal, refused := errors.AsType[*iucore.Refusal](err)
		if !refused {
			return
		}
		reject(refusal)
		u.leaveSGs(err)
		if !known && s.Conn == nil && m.Find(nas.MobileIdentity{IMSI: s.IMSI}) == s {
			s.Forget("hss")
		}
	}, s.UpdateLocationByDetour, procedure.Do(func() { u.acceptUpdate(req) }))
	update.Run()
}

// acceptUpdate always gives a new TMSI, as a fallback shows the old one on the air.
func (u *ue) acceptUpdate(req *sgsap.Message) {
	m := u.m
	sgsStates.Move(m.Env, &u.sgs.state, sgsAssociated)
	u.Register(ident.RAI{PLMN: req.LAI.PLMN, LAC: req.LAI.LAC})
	u.SetDetour(u)
	m.learnt.Learn(u.IMSI, u.Subscription.MSISDN)
	u.sendSGs(&sgsap.Message{Type: sgsap.LocationUpdateAccept, LAI: req.LAI, NewIdentity: nas.MobileIdentity{TMSI: new(u.OfferTMSI())}})
	m.Env.Count("sgs-location-update", "success")
	u.Info("sgs-associated", "lai", req.LAI.String(), "mme", u.sgs.mme.Name)
}

func (u *ue) endUpdate(why error) {
	if u.sgs.update != nil {
		u.sgs.update.End(why)
	}
}

func (u *ue) sendSGs(msg *sgsap.Message) {
	msg.IMSI = u.IMSI
	u.sgs.mme.Send(msg)
}

// detachForMME takes an IMSI detach (5.5.3, 5.6.3). An implicit one says only that the
// MME has not heard the UE, which is no news if the UE is in a call here.
func (u *ue) detachForMME(kind sgsap.IMSIDetachType) {
	u.leaveSGs(errors.New(kind.String()))
	switch {
	case kind != sgsap.IMSIDetachImplicit:
		u.Detach("ue")
	case u.Conn == nil:
		u.Detach("implicit")
	}
}

// leaveSGs ends the association, if there is one. From then on the UE is paged in UMTS.
func (u *ue) leaveSGs(why error) {
	if u.sgs.state == sgsNull {
		return
	}
	if u.sgs.state == sgsAssociated {
		u.Info("sgs-association-ended", "cause", why.Error())
	}
	sgsStates.Move(u.m.Env, &u.sgs.state, sgsNull)
	u.endUpdate(errSuperseded)
	u.sgs.mme = nil
	u.setFallback(noFallback)
	u.SetDetour(nil)
	u.m.centre.Absent(u.IMSI, errNoAssociation)
	u.m.centre.Disconnected(u.IMSI, errNoAssociation)
}
