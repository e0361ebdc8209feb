package mme

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// attach is TS 24.301 5.5.1 and TS 23.401 5.3.2.
type attach struct {
	keying
	req         *eps.AttachRequest
	pdn         pdnSetup
	replacedOld bool // the UE's earlier registration has gone
}

func (u *ue) attachRequested(req *eps.AttachRequest, in uplink) {
	if u.specific.repeats(in) {
		return
	}
	if u.conn.state != signallingOnly { // the eNB holds keys and bearers of what the UE has given up
		u.specific.end(errSuperseded)
		u.conn.release(nasCause(s1ap.CauseNasNormalRelease))
		u.detachLocally("new-attach")
		return
	}
	a := &attach{req: req}
	a.pdn.procedure, a.opener = &a.procedure, in.plain
	a.define(u, "attach", a.finished,
		a.checkRequest,
		a.joinBacklog,
		func() { a.askOldMME(in) },
		a.identify,
		a.authenticate,
		a.commandSecurityMode,
		a.replaceOldContext,
		a.readPDNRequest,
		a.pdn.askESMInformation,
		a.updateLocation,
		a.pdn.createSession,
		a.accept,
	)
	u.specific.end(errSuperseded)
	a.assumeIdentity(in, req.KSI)
	u.capability = newCapability(req.UENetworkCapability, req.MSNetworkCapability, req.AdditionalSecurityCapability)
	a.keepKeys = in.verified && isNative(u.current) && u.keysWillDo()
	u.begin(&a.procedure)
}

// repeats reports whether a request is the one that p is serving, and if so
// sends the accept again (5.5.1.2.7 d and e, 5.5.3.2.7 d and e). p may be nil.
func (p *procedure) repeats(in uplink) bool {
	if p == nil || !bytes.Equal(p.opener, in.plain) {
		return false
	}
	if p.accepted != nil {
		p.ue.send(p.accepted)
	}
	return true
}

// keysWillDo reports whether a UE whose request verified needs no new challenge.
func (u *ue) keysWillDo() bool {
	algorithms, err := u.selectAlgorithms()
	return err == nil && (algorithms == u.current.Algorithms() || algorithms == u.proposed) && !u.current.NearWrap()
}

func (c *connection) checkArea() *refusal {
	if !c.m.serves(c.tai) {
		return refuse(eps.EMMTrackingAreaNotAllowed, "tracking area %v is not served", c.tai)
	}
	return nil
}

func (a *attach) checkRequest() {
	if r := a.ue.conn.checkArea(); r != nil {
		a.end(r)
	} else if a.req.Identity.IMEI != "" {
		a.end(refuse(eps.EMMIMEINotAccepted, "emergency attach without a SIM is not served"))
	} else {
		a.next()
	}
}

// replaceOldContext is the first step that touches what the MME held for the
// IMSI: the sender has now proved that it is the subscriber (5.5.1.2.7 f).
func (a *attach) replaceOldContext() {
	u, m := a.ue, a.ue.m
	if a.keysWithdrawn() {
		a.challengeAgain(a.replaceOldContext)
		return
	}
	old := m.byIMSI[u.imsi]
	if old == nil && len(m.byIMSI) >= m.cfg.MaxUEs {
		a.end(refuse(eps.EMMCongestion, "the MME holds max-ues (%d) contexts", m.cfg.MaxUEs))
		return
	}
	if old != nil && old.state == registered {
		old.info("detached", "by", "new-attach")
	}
	if old != nil && old != u {
		old.forget()
		u.inheritGUTIs(old)
	}
	m.byIMSI[u.imsi], a.replacedOld = u, true
	u.deregister()
	a.next()
}

func (a *attach) readPDNRequest() {
	if replayed, ok := a.replayed.(*eps.AttachRequest); ok {
		a.req = replayed
		a.ue.capability = newCapability(replayed.UENetworkCapability, replayed.MSNetworkCapability, replayed.AdditionalSecurityCapability)
	}
	msg, err := a.req.ESM.Decode(nas.Uplink)
	if fault, ok := errors.AsType[*eps.Error](err); ok {
		a.pdn.req.PTI = fault.Header.PTI
		a.end(refuseESM(eps.ESMInvalidMandatoryInformation, "%v", err))
		return
	}
	req, ok := msg.(*eps.PDNConnectivityRequest)
	if !ok {
		a.end(refuse(eps.EMMESMFailure, "attach without a PDN connection is not served"))
		return
	}
	a.ue.pagingDRX = nil
	a.ue.keepDRX(a.req.DRX)
	a.pdn.req = *req
	a.pdn.checkRequest()
}

func (a *attach) updateLocation() {
	u := a.ue
	u.register(true, func(subscription s6a.Subscription, err error) {
		switch {
		case a.ended:
		case err != nil:
			a.end(refuse(s6a.EMMCause(err), "%v", err))
		case a.keysWithdrawn():
			u.deregister() // which ends the detach that waits for this attach
			a.challengeAgain(a.updateLocation)
		default:
			u.subscription = subscription
			a.next()
		}
	})
}

func (a *attach) keysWithdrawn() bool { return a.ue.withdrawn || a.vectorWithdrawn() }

// challengeAgain has the UE prove that it has the subscriber's present key (TS 33.401 7.2.5.1), and then repeats a step.
func (a *attach) challengeAgain(step func()) {
	a.keepKeys = false
	a.steps = slices.Insert(a.steps, a.step+1, a.authenticate, a.commandSecurityMode, step)
	a.next()
}

// accept sends Attach Accept with the Initial Context Setup, and waits for both answers.
func (a *attach) accept() {
	u, c := a.ue, a.ue.conn
	activation, err := eps.Contain(a.pdn.activation)
	if err != nil {
		a.end(refuseESM(eps.ESMNetworkFailure, "%v", err))
		return
	}
	u.area = c.tai.TAC
	accept := &eps.AttachAccept{
		Result:  eps.AttachedEPSOnly,
		T3412:   nas.NewGPRSTimer(u.m.cfg.Timers.T3412),
		TAIList: eps.TAIList{c.tai},
		ESM:     activation,
		GUTI:    new(u.offerGUTI()),
	}
	if a.req.Type == eps.AttachCombined { // 5.5.1.3.4.3
		accept.Cause = new(eps.EMMCSDomainNotAvailable)
	}
	u.inviteDetachCode(accept)
	a.accepted = accept
	done := a.afterBoth()
	a.await(u.t3450(), func() { u.send(accept) }, func(in uplink) bool {
		complete, ok := in.msg.(*eps.AttachComplete)
		if ok {
			a.completed(complete, done)
		}
		return ok
	})
	c.setUpContext(accept, func(err error) {
		if err != nil {
			a.end(err)
		} else {
			done()
		}
	})
}

func (a *attach) completed(complete *eps.AttachComplete, done func()) {
	a.stopWaiting()
	a.ue.confirmGUTI()
	a.ue.agreeDetachCode(complete)
	switch answer, _ := complete.ESM.Decode(nas.Uplink); answer := answer.(type) {
	case *eps.ActivateDefaultBearerAccept:
		a.pdn.bearer.state = active
		a.ue.setState(registered)
		a.achieved = true // even if the gateway has yet to hear of the eNB
		done()
	case *eps.ActivateDefaultBearerReject:
		a.end(fmt.Errorf("the UE rejected its default bearer: %v", answer.Cause))
	default:
		a.end(errors.New("the UE completed the attach without accepting its default bearer"))
	}
}

func (a *attach) finished(err error) {
	u, c := a.ue, a.ue.conn
	if err == nil {
		if pdn := a.pdn.bearer.pdn; u.m.env.Log.Enabled(context.Background(), slog.LevelInfo) {
			u.info("attached", "guti", u.m.guti(u.tmsi).String(), "ipv4", addressText(pdn.addresses.IPv4), "ipv6", addressText(pdn.addresses.IPv6),
				"apn", string(pdn.apn), "enb", c.s1.enb.key.id, "mme_ue_id", uint32(c.s1.mmeID))
		}
		return
	}
	if r, ok := errors.AsType[*refusal](err); ok {
		u.warn("attach-rejected", r)
		u.send(a.reject(r))
	} else if !errors.Is(err, errAuthentication) {
		u.warn("attach-failed", err)
	}
	if u.known() { // a verified Attach Request says that the UE is not attached
		if u.state == registered && !a.replacedOld {
			u.info("detached", "by", "new-attach")
		}
		u.deregister()
	}
}

func (a *attach) reject(r *refusal) *eps.AttachReject {
	reject := &eps.AttachReject{Cause: r.emm, T3346: a.ue.m.backOff(r)}
	if r.esm != 0 {
		reject.ESM, _ = eps.Contain(a.pdn.reject(r.esm)) // has nothing that can fail to encode
	}
	return reject
}

func addressText(a netip.Addr) string {
	if a.IsValid() {
		return a.String()
	}
	return ""
}
