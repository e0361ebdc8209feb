package mme

import (
	"errors"
	"fmt"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file moves a UE's context out of the MME and into it. At any time at most
// one MME may send under a NAS context, or a downlink COUNT would be used twice.

// exportToMME is the UE's record, with what another MME must know about mapped keys.
func (u *ue) exportToMME() s10.Context {
	c := u.export(u.m.pool.gateway)
	c.Transfer.Retained = isMapped(u.current) && u.trust != exposed && u.m.cfg.InterRAT.Keys != interrat.Mapped
	return c
}

// surrender is export for a UE that has turned to a peer. The keys go for good,
// as the MME may never learn whether the peer used them. If the UE comes back,
// it is authenticated.
func (u *ue) surrender() s10.Context {
	u.disown()
	u.startIdleTimer()
	c := u.exportToMME()
	u.current, u.nonCurrent = nil, nil
	return c
}

// leave ends the registration of a UE that a peer now serves. Its sessions live
// on at the gateway; the caller has it forget them. The rest goes when the HSS cancels the location.
func (u *ue) leave() s11.ContextID {
	session := u.session
	for _, b := range u.bearers {
		b.atGateway = false
	}
	u.abortAll(errMoved)
	u.current, u.nonCurrent = nil, nil
	u.deregister()
	return session
}

// forgetSession is for what leave returned, unless the UE is back.
func (u *ue) forgetSession(session s11.ContextID) {
	if now := u.m.byIMSI[u.imsi]; session != 0 && (now == nil || now.session != session) {
		u.m.gateway.Forget(session)
	}
}

func (m *MME) restoreKeys(k *s10.EPSKeys) (*nassec.Context, error) {
	if k == nil {
		return nil, errors.New("the old MME sent no EPS keys")
	}
	context, err := nassec.New(nassec.Config{Role: security.Network, KSI: k.KSI, KASME: k.KASME, Algorithms: k.Algorithms})
	if err != nil {
		return nil, err
	}
	snapshot := context.Snapshot()
	snapshot.Uplink, snapshot.Downlink = k.Uplink, k.Downlink
	if context, err = nassec.Restore(security.Network, snapshot); err != nil {
		return nil, err
	}
	context.Audit, context.WrapThreshold = m.env.Audit, m.cfg.RekeyAtCount
	return context, nil
}

// importKeys secures the connection with a peer's keys, if the request that
// opened it verifies under them. That also finds the COUNT for K_eNB, whether
// the peer sent that of the request or the next.
func (u *ue) importKeys(c s10.Context, request uplink) error {
	if k := c.MM.EPS; k != nil && k.Uplink > 0 {
		k.Uplink--
	}
	context, err := u.m.restoreKeys(c.MM.EPS)
	if err != nil {
		return err
	}
	received, err := context.Receive(request.pdu)
	if err != nil {
		return fmt.Errorf("the request does not verify under the old MME's keys: %w", err)
	}
	u.importMM(c, u.m.cfg.InterRAT)
	u.current, u.nonCurrent, u.conn.secured = context, nil, true
	u.conn.keys.count, u.conn.keys.countUnused = received.Count, true
	u.logNASKeys(context)
	return nil
}

// importBearers gives an unauthenticated UE its bearers, which are not yet this MME's at the gateway.
func (u *ue) importBearers(c s10.Context) {
	var sum eps.AMBR
	for _, p := range c.PDNs {
		connection := &pdn{
			ebi: p.Bearers[0].EBI, ti: interrat.ParseTI(p.Bearers[0].TI, p.Bearers[0].EBI), apn: p.APN, addresses: p.Addresses, ambr: p.AMBR,
			anchor: &s11.Anchor{SGW: c.Gateway, PGWControl: p.PGWControl, PGWUser: p.PGWUser},
		}
		sum.Uplink, sum.Downlink = sum.Uplink+p.AMBR.Uplink, sum.Downlink+p.AMBR.Downlink
		for _, b := range p.Bearers {
			u.addBearer(&bearer{ebi: b.EBI, pdn: connection, qos: unique.Make(b.QoS), tft: slices.Clone(b.TFT), uplink: b.Uplink}, active)
		}
	}
	if u.subscription.AMBR = sum; c.MM.AMBR != nil { // until the HSS says
		u.subscription.AMBR = *c.MM.AMBR
	}
}

// settleIn registers an unauthenticated UE with imported bearers, in place of what the MME held for its IMSI.
func (u *ue) settleIn(session s11.ContextID) {
	m := u.m
	if old := m.byIMSI[u.imsi]; old != nil {
		if old.session == session { // the MME never heard that it had left
			old.disown()
			old.leave()
		}
		old.forget()
	}
	m.byIMSI[u.imsi] = u
	u.setState(registered)
	u.session, u.area, u.unlocated = session, u.conn.tai.TAC, true
	for _, b := range u.bearers {
		b.atGateway = true
	}
}

// takeOverSessions makes this MME the UE's at the gateway, with the eNB's tunnels
// if they may carry data. After an error the UE is detached.
func (u *ue) takeOverSessions(done func(error)) {
	request := s11.TakeOverRequest{UE: s11.UE{IMSI: u.imsi, Context: u.session}, RAT: s11.EUTRAN, Serving: u.m.cfg.PLMN}
	for _, b := range u.bearers { // imported, so each follows its default bearer
		if b.isDefault() {
			request.PDNs = append(request.PDNs, nil)
		}
		endpoint := s11.BearerEndpoint{EBI: b.ebi}
		if !u.conn.holdsData {
			endpoint.Downlink = b.downlink
		}
		last := &request.PDNs[len(request.PDNs)-1]
		*last = append(*last, endpoint)
	}
	u.m.gateway.TakeOver(request, func(response s11.ModifyBearersResponse, err error) {
		if u.session != request.Context {
			done(errDetached)
			return
		}
		for _, ebi := range response.Unknown {
			if b := u.bearer(ebi); b != nil {
				u.loseBearer(b, "the gateway does not have it")
			}
		}
		if err == nil {
			done(nil)
			return
		}
		done(fmt.Errorf("the gateway did not hand the sessions over: %w", err))
		u.detachLocally("gateway")
	})
}
