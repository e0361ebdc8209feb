package mme

import (
	"encoding/binary"
	"errors"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/s10"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
)

// entry is a context transfer for an idle UE from UMTS (TS 23.401 5.3.3.2, TS 33.401 9.1.2).
type entry struct{ contextTransfer }

// nonces go in the Security Mode Command that takes a context mapped in idle mode into use.
type nonces struct{ ue, mme [4]byte }

func (u *ue) enterFromUMTS(sgsn s10.Peer, req *eps.TrackingAreaUpdateRequest, in uplink) {
	t := &entry{contextTransfer{old: sgsn, in: in, req: req}}
	t.opener = in.plain
	t.define(u, "context-transfer", t.finished,
		t.checkArea,
		t.joinBacklog,
		t.fetchWithSignature,
		t.identify,
		t.chooseFallback,
		t.authenticateUnlessMapped,
		t.commandSecurityMode,
		t.fetchAsValidated,
		t.update,
	)
	t.assumeIdentity(in, req.KSI)
	u.imsi, u.capability = "", ueCapability{}.updatedBy(req)
	u.begin(&t.procedure)
}

// fetchWithSignature takes the sessions at once: the SGSN has let go, whatever comes of the keys.
func (t *entry) fetchWithSignature() {
	u := t.ue
	area, ptmsi := interrat.UnmapPTMSI(*t.req.OldGUTI.GUTI)
	given := s10.Identity{RAI: &area, PTMSI: ptmsi}
	if signature := t.req.OldPTMSISignature; len(signature) == len(interrat.Signature{}) {
		given.Signature = new(interrat.Signature(signature))
	}
	t.fetch(given, t.chooseKeys, func(err error) {
		if t.refusedByOld = err; err != nil {
			u.warn("context-unavailable", err, "peer", t.old.Address)
			if errors.Is(err, s10.ErrSignatureMismatch) {
				t.refusedByOld = s10.ErrNotVerified
			}
			t.next()
			return
		}
		u.takeOverSessions(func(err error) {
			switch {
			case t.ended:
			case err != nil:
				t.end(refuse(eps.EMMImplicitlyDetached, "%v", err))
			default:
				t.next()
			}
		})
	})
}

// chooseKeys takes the cached context if the request verifies under it, or else
// maps one if the SGSN's keys will do. With neither, the UE is authenticated.
func (t *entry) chooseKeys(c s10.Context) error {
	u, m, umts := t.ue, t.ue.m, c.MM.UMTS
	u.importMM(c)
	cached := u.cachedContext(c)
	u.assumeCapability()
	if cached != nil {
		if received, err := cached.Receive(t.in.pdu); err == nil {
			u.current, u.conn.secured, t.keepKeys = cached, true, true
			u.conn.keys.count, u.conn.keys.countUnused = received.Count, true
			u.noteKeys(interrat.Cached.String(), cached)
			return nil
		}
	}
	if umts == nil || t.req.NonceUE == nil || t.req.GPRSCKSN == nil || *t.req.GPRSCKSN&7 != uint8(umts.KSI) || u.trust != trusted {
		return nil
	}
	algorithms, err := u.selectAlgorithms()
	if err != nil {
		return err
	}
	mine := security.Nonce(m.env.Rand.Uint64())
	mapped, err := nassec.New(nassec.Config{Role: security.Network, KSI: nassec.Mapped | nassec.KSI(umts.KSI), Algorithms: algorithms,
		KASME: security.MapKASMEInIdle(umts.CK, umts.IK, security.Nonce(binary.BigEndian.Uint32(t.req.NonceUE[:])), mine)})
	if err != nil {
		return err
	}
	u.nonCurrent, t.nonces = u.watch(mapped), &nonces{ue: *t.req.NonceUE}
	binary.BigEndian.PutUint32(t.nonces.mme[:], uint32(mine))
	if c.Transfer.Retained {
		u.noteKeys(interrat.Fresh.String(), mapped)
	} else {
		u.noteKeys(interrat.Mapped.String(), mapped)
	}
	return nil
}

func (t *entry) authenticateUnlessMapped() {
	if t.nonces != nil {
		t.next()
	} else {
		t.authenticate()
	}
}

func (t *entry) update() {
	u := t.ue
	if !t.keepKeys && t.nonces == nil {
		u.noteKeys("authenticated", u.current)
	}
	if t.refusedByOld != nil {
		t.takeOver()
		return
	}
	t.end(nil)
	u.startUpdate(t.req, t.opener)
}
