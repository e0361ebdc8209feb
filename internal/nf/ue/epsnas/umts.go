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

const errMoved = mobility.Failure("the UE has moved to UMTS")

// mappedGUTI is a GUTI type (9.9.3.45).
const mappedGUTI = 1

// fromUMTS is what the first tracking area update after a stay in UMTS tells the MME.
type fromUMTS struct {
	mobility.UMTSOrigin
	nonce [4]byte
}

// CanLeave reports whether the UE has a registration to take to UMTS.
func (u *UE) CanLeave() bool { return u.inService() }

// Current returns the context in use, or nil.
func (u *UE) Current() *nassec.Context { return u.current }

// Cached returns the native context that a UE in UMTS may come back under, or nil.
func (u *UE) Cached() *nassec.Context {
	if u.current == nil || u.current.KSI().IsMapped() || u.KeysStored {
		return nil
	}
	return u.current
}

// ForgetCached deletes the context that a UE in UMTS keeps for its return.
func (u *UE) ForgetCached() {
	if u.inUMTS {
		u.current = nil
	}
}

// Leave gives up the connection and hands over the sessions, without signalling to the network.
func (u *UE) Leave() (m mobility.Move) {
	if u.fromUMTS == nil && u.GUTI != nil {
		m.FromLTE = &mobility.LTEOrigin{GUTI: *u.GUTI, Context: u.current}
	}
	for _, p := range u.pdns {
		s := mobility.Session{APN: p.apn, Kind: p.kind, IP: p.ip, AMBR: p.ambr}
		for _, b := range u.bearers { // Each comes after its default bearer.
			if b.pdn == p {
				s.Bearers = append(s.Bearers, mobility.Bearer{EBI: b.ebi, TI: b.ti, QoS: b.qos, Filters: b.filters})
			}
		}
		m.Sessions = append(m.Sessions, s)
		u.Answer(&p.waiters, errMoved)
	}
	u.pdns, u.Wanted, u.inUMTS = nil, false, true
	u.deleteBearers(anyBearer)
	u.enter(Deregistered)
	u.disconnect()
	u.Deregister(mobility.Locally, errMoved)
	return m
}

// Reselect takes in an idle UE, which must have a session. done gets the result of its update, and may be nil.
func (u *UE) Reselect(m mobility.Move, done func(error)) {
	u.enterWith(m)
	u.await(&u.Waiting.Update, done)
}

// Arrive takes in a UE that a handover has connected under the context c. The
// update follows when the access stratum reports its bearers.
//
// The UE cannot tell whether an RNC has had the keys that it mapped. The MME can,
// and then replaces them before it accepts the update, so packets wait for that.
func (u *UE) Arrive(m mobility.Move, c *nassec.Context) {
	u.queue.Widen()
	u.enterWith(m)
	u.use(c)
	u.forgetUMTSKeys(c)
	u.ConnectedByHandover()
	u.Conn.Secured, u.conn = true, connection{holdsUplink: c.KSI().IsMapped()}
}

func (u *UE) enterWith(m mobility.Move) {
	if m.FromUMTS != nil || u.KeysStored { // the state file's copy stays true only if this one is never used
		u.current = u.Cached()
	}
	u.inUMTS, u.KeysStored, u.Wanted, u.noVoice = false, false, true, nil
	u.areas, u.LastTAI, u.Updated, u.Attempts = nil, nil, false, 0
	if from := m.FromUMTS; from != nil {
		u.fromUMTS, u.GUTI = &fromUMTS{UMTSOrigin: *from}, new(interrat.MapPTMSI(from.RAI, from.PTMSI))
		binary.BigEndian.PutUint32(u.fromUMTS.nonce[:], uint32(u.Env.Rand.Uint64()))
	}
	if cell, ok := u.access.Cell(); ok {
		u.area = cell.TAI
	}
	u.LiftRestrictions()
	u.enter(Registered)
	for i, s := range m.Sessions {
		p := &pdn{apn: s.APN, kind: s.Kind, ebi: s.Bearers[0].EBI, ambr: s.AMBR, ip: s.IP, ofAttach: i == 0}
		pdnStates.Move(u.Env, &p.state, pdnAnnounced)
		u.pdns = append(u.pdns, p)
		p.ip.Redirect(func(packet []byte) { u.sendPacket(p, packet) })
		for _, from := range s.Bearers {
			u.importBearer(p, from)
		}
	}
}

func (u *UE) importBearer(p *pdn, from mobility.Bearer) {
	b := &bearer{ebi: from.EBI, pdn: p, qos: from.QoS, ti: from.TI}
	u.addBearer(b, bearerActive)
	u.setFilters(b, from.Filters)
	for _, packet := range from.Unsent {
		if !u.queue.Add(p, packet) {
			u.DiscardPacket("queue_full")
		}
	}
}

// NoteSGSN has the next attach name the SGSN that the UE's last stay in LTE led to, which may hold its context. origin may be nil.
func (u *UE) NoteSGSN(origin *mobility.UMTSOrigin) {
	if u.inUMTS {
		u.sgsnIdentity = origin
	}
}

// nameSGSN gives a mapped GUTI, and the UE's own as the additional one (5.5.1.2.2).
func (u *UE) nameSGSN(request *eps.AttachRequest) {
	from := u.sgsnIdentity
	if from == nil {
		return
	}
	request.Identity = eps.Identity{GUTI: new(interrat.MapPTMSI(from.RAI, from.PTMSI))}
	request.OldGUTIType, request.AdditionalGUTI = new(uint8(mappedGUTI)), u.GUTI
	if from.Signature != nil {
		request.OldPTMSISignature = from.Signature[:]
	}
}

// describe adds to the request what an MME needs to fetch and map the UE's context. v may be nil.
func (v *fromUMTS) describe(request *eps.TrackingAreaUpdateRequest) {
	if v == nil {
		return
	}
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
	v := u.fromUMTS
	if v == nil || !v.Keys.Valid() || m.KSI != (eps.KSI{Value: uint8(v.Keys.KSI), Mapped: true}) ||
		m.NonceMME == nil || m.ReplayedNonceUE == nil || *m.ReplayedNonceUE != v.nonce {
		return nil
	}
	kasme := security.MapKASMEInIdle(v.Keys.CK, v.Keys.IK, security.Nonce(binary.BigEndian.Uint32(v.nonce[:])), security.Nonce(binary.BigEndian.Uint32(m.NonceMME[:])))
	c, _ := nassec.New(nassec.Config{Role: security.UE, KSI: nassec.Mapped | nassec.KSI(v.Keys.KSI), KASME: kasme, Algorithms: nassec.AlgorithmsOf(m)}) // the gate has checked them
	return c
}

// forgetUMTSKeys deletes CK and IK once the context c is in use. Mapping them a second
// time could give the same K_ASME with its COUNTs back at zero.
func (u *UE) forgetUMTSKeys(c *nassec.Context) {
	if u.fromUMTS != nil {
		u.fromUMTS.Keys = utran.KeySet{}
	}
	if c.KSI().IsMapped() {
		u.Env.Keys.Add(keylog.KASME, c.KASME(), keylog.Entry{IMSI: u.IMSI})
	}
}
