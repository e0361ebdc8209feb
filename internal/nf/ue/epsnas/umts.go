package epsnas

import (
	"encoding/binary"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/utran"
)

// This file is the moves to and from UMTS (TS 24.301 4.4.2.1, 5.5.3.2.2).

const errMoved = failure("the UE has moved to UMTS")

// visitor is what the first update after UMTS says.
type visitor struct {
	mobility.UMTSOrigin
	nonce [4]byte
}

// NetworkCapability returns what the UE tells an MME, or an SGSN for an MME.
func (c *Config) NetworkCapability() eps.UENetworkCapability { return c.networkCapability() }

// CanLeave reports whether the UE has a registration to take to UMTS.
func (u *UE) CanLeave() bool { return u.inService() }

// Current returns the context in use, or nil.
func (u *UE) Current() *nassec.Context { return u.current }

// Cached returns the native context that a UE in UMTS may come back under, or nil.
func (u *UE) Cached() *nassec.Context {
	if u.current == nil || u.current.KSI().IsMapped() || u.contextStored {
		return nil
	}
	return u.current
}

// ForgetCached deletes it.
func (u *UE) ForgetCached() {
	if u.away {
		u.current = nil
	}
}

// Leave gives up the connection and the sessions, without a word to the network.
func (u *UE) Leave() (m mobility.Move) {
	if u.visitor == nil && u.guti != nil {
		m.FromLTE = &mobility.LTEOrigin{GUTI: *u.guti, Context: u.current}
	}
	for _, p := range u.pdns {
		p.dormant.EPSQoS = u.bearer(p.ebi).qos
		m.Sessions = append(m.Sessions, mobility.Session{EBI: p.ebi, APN: p.apn, Kind: p.kind, IP: p.ip, Dormant: p.dormant})
		u.answer(&p.waiters, errMoved)
	}
	u.pdns, u.bearers, u.needs.registration, u.away = nil, nil, false, true
	u.enter(Deregistered)
	u.disconnect()
	u.deregister(locally, errMoved)
	return m
}

// Reselect takes in an idle UE, which must have a session. done gets the result of its update, and may be nil.
func (u *UE) Reselect(m mobility.Move, done func(error)) {
	u.enterWith(m)
	u.await(&u.waiting.update, done)
}

// Arrive takes in a UE that a handover has connected under the context c. The
// update follows when the access stratum reports its bearers.
//
// The UE cannot tell whether an RNC has had the keys that it mapped. The MME can,
// and then replaces them before it accepts the update, so packets wait for that.
func (u *UE) Arrive(m mobility.Move, c *nassec.Context) {
	u.enterWith(m)
	u.use(c)
	u.spendUMTSKeys(c)
	u.conn = connection{link: connected, secured: true, holdsUplink: c.KSI().IsMapped()}
}

func (u *UE) enterWith(m mobility.Move) {
	if m.FromUMTS != nil || u.contextStored { // the state file's copy stays true only if this one is never used
		u.current = u.Cached()
	}
	u.away, u.contextStored, u.needs.registration = false, false, true
	u.areas, u.lastArea, u.updated, u.attempts = nil, nil, false, 0
	if from := m.FromUMTS; from != nil {
		u.visitor, u.guti = &visitor{UMTSOrigin: *from}, new(interrat.MapPTMSI(from.RAI, from.PTMSI))
		binary.BigEndian.PutUint32(u.visitor.nonce[:], uint32(u.env.Rand.Uint64()))
	}
	if cell, ok := u.access.Cell(); ok {
		u.area = cell.TAI
	}
	u.stopHoldingBack()
	u.enter(Registered)
	for i, s := range m.Sessions {
		p := &pdn{apn: s.APN, kind: s.Kind, ebi: s.EBI, ip: s.IP, dormant: s.Dormant, ofAttach: i == 0, configured: true, announced: true}
		u.pdns, u.bearers = append(u.pdns, p), append(u.bearers, &bearer{ebi: s.EBI, pdn: p, qos: s.EPSQoS, needsRadio: true})
		p.ip.Redirect(func(packet []byte) { u.sendPacket(p, packet) })
	}
}

// describe adds to the request what an MME needs to fetch and map the UE's context. v may be nil.
func (v *visitor) describe(request *eps.TrackingAreaUpdateRequest) {
	if v == nil {
		return
	}
	const mappedGUTI = 1 // 9.9.3.45
	request.OldGUTIType = new(uint8(mappedGUTI))
	if v.Signature != nil {
		request.OldPTMSISignature = v.Signature[:]
	}
	if v.Keys.Valid() {
		request.GPRSCKSN, request.NonceUE = new(uint8(v.Keys.KSI)), new(v.nonce)
	}
}

// mapInIdle returns the context that a command with both nonces calls for, or nil (TS 33.401 9.1.2).
func (u *UE) mapInIdle(m *eps.SecurityModeCommand) *nassec.Context {
	v := u.visitor
	if v == nil || !v.Keys.Valid() || m.KSI != (eps.KSI{Value: uint8(v.Keys.KSI), Mapped: true}) ||
		m.NonceMME == nil || m.ReplayedNonceUE == nil || *m.ReplayedNonceUE != v.nonce {
		return nil
	}
	kasme := security.MapKASMEInIdle(v.Keys.CK, v.Keys.IK, security.Nonce(binary.BigEndian.Uint32(v.nonce[:])), security.Nonce(binary.BigEndian.Uint32(m.NonceMME[:])))
	c, _ := nassec.New(nassec.Config{Role: security.UE, KSI: nassec.Mapped | nassec.KSI(v.Keys.KSI), KASME: kasme, Algorithms: algorithmsOf(m)}) // the gate has checked them
	return c
}

// spendUMTSKeys follows the taking of c into use. Mapping the keys again could start its COUNTs afresh.
func (u *UE) spendUMTSKeys(c *nassec.Context) {
	if u.visitor != nil {
		u.visitor.Keys = utran.KeySet{}
	}
	if c.KSI().IsMapped() {
		u.env.Keys.Add(keylog.KASME, c.KASME(), keylog.Entry{IMSI: u.IMSI})
	}
}
