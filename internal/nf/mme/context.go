package mme

import (
	"errors"
	"fmt"
	"slices"
	"unique"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// This file moves a UE's context out of the MME and into it. At any time at most
// one MME may send under a NAS context, or a downlink COUNT would be used twice.

// export describes the UE to a peer. Bearers that are on their way in or out stay behind.
func (u *ue) export() s10.Context {
	c := s10.Context{IMSI: u.imsi, Gateway: u.m.pool.gateway, Session: u.session, Transfer: u.describeKeys(), MM: s10.MMContext{
		IMEISV: u.imeisv, UENetworkCapability: u.capability.network(), MSNetworkCapability: u.capability.ms(),
	}}
	if u.state == registered {
		c.MM.AMBR = new(u.subscription.AMBR)
	}
	if u.pagingDRX != nil {
		c.MM.DRX = &[2]byte{0, (drxCycle32 + byte(*u.pagingDRX-s1ap.PagingDRXV32)) << 4}
	}
	if k := u.current; k != nil {
		c.MM.EPS = &s10.EPSKeys{
			KSI: k.KSI(), KASME: k.KASME(), Algorithms: k.Algorithms(),
			Uplink: k.NextCount(security.Uplink), Downlink: k.NextCount(security.Downlink),
		}
	}
	for _, first := range u.bearers {
		if !first.isDefault() || !first.settled() {
			continue
		}
		p := s10.PDN{APN: first.pdn.apn, Addresses: first.pdn.addresses, AMBR: first.pdn.ambr, Bearers: []s10.Bearer{first.export()}}
		p.Bearers[0].TI = interrat.EncodeTI(first.pdn.ti)
		if anchor := first.pdn.anchor; anchor != nil {
			p.PGWControl, p.PGWUser = anchor.PGWControl, anchor.PGWUser
		}
		for _, b := range u.bearers {
			if b.pdn == first.pdn && b != first && b.settled() {
				p.Bearers = append(p.Bearers, b.export())
			}
		}
		c.PDNs = append(c.PDNs, p)
	}
	return c
}

func (b *bearer) settled() bool { return b.state == active && b.atGateway }

func (b *bearer) export() s10.Bearer {
	return s10.Bearer{EBI: b.ebi, QoS: b.qos.Value(), TFT: b.tft, Uplink: b.uplink}
}

// surrender is export for a UE that has turned to a peer. The keys go for good,
// as the MME may never learn whether the peer used them. If the UE comes back,
// it is authenticated.
func (u *ue) surrender() s10.Context {
	u.disown()
	u.startIdleTimer()
	c := u.export()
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

// importMM gives an unauthenticated UE the identity and capabilities that a peer sent.
func (u *ue) importMM(c s10.Context) {
	u.imsi, u.trust = c.IMSI, u.m.cfg.InterRAT.trustIn(c.Transfer)
	if u.imeisv == "" {
		u.imeisv = c.MM.IMEISV
	}
	if !u.capability.known() {
		u.capability = newCapability(c.MM.UENetworkCapability, c.MM.MSNetworkCapability, nil)
	}
	if c.MM.DRX != nil {
		u.keepDRX(c.MM.DRX[:])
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
	u.importMM(c)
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
			u.addBearer(&bearer{ebi: b.EBI, state: active, pdn: connection, qos: unique.Make(b.QoS), tft: slices.Clone(b.TFT), uplink: b.Uplink})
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

// updateLocation is the step that registers this MME with the HSS, for a UE from a peer or after a Reset.
func (p *procedure) updateLocation() {
	u := p.ue
	if !u.unlocated && u.hssResets == u.m.hssResets {
		p.next()
		return
	}
	u.register(false, func(subscription s6a.Subscription, err error) {
		if err != nil {
			p.end(refuse(s6a.EMMCause(err), "%v", err))
			if s6a.Denied(err) && u.state == registered { // with the sessions that it has brought
				u.detachLocally("hss")
			}
			return
		}
		if u.state == registered {
			u.subscription, u.unlocated = subscription, false
		}
		if !p.ended {
			p.next()
		}
	})
}
