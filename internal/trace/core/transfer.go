package core

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// mobilityClues returns what a message of S10 or S3 repeats from S1 or Iu: a temporary identity, or a handover's container.
func mobilityClues(r gtpv2.Reader) (clues []uint64) {
	if guti, ok := gtpv2.IEGUTI.Get(r, 0); ok {
		clues = append(clues, packet.Mix(guti))
	}
	if ptmsi, ok := gtpv2.IEPTMSI.Get(r, 0); ok {
		clues = append(clues, packet.Mix(ptmsi))
	}
	for instance := range uint8(2) { // E-UTRAN's and UTRAN's
		if container, ok := gtpv2.IEFContainer.Get(r, instance); ok {
			clues = append(clues, packet.Hash(container.Value))
		}
	}
	return clues
}

// takeContext gives the keyring the keys in an MM context, and its unused vectors (TS 29.274 8.38).
func (f *Follower) takeContext(r gtpv2.Reader, m *verdict.Message) {
	whose := auth.Carried{Link: m.Link, IMSI: imsiOf(m.UE)}
	withKASME := func(key gtpv2.Key256) auth.Carried {
		c := whose
		c.KASME = security.NewKASME(key)
		return c
	}
	withPair := func(ck, ik gtpv2.Key128) auth.Carried {
		c := whose
		c.CK, c.IK = security.NewCK(ck), security.NewIK(ik)
		return c
	}
	takeVectors := func(c gtpv2.MMCommon) {
		for _, q := range c.Quadruplets {
			if len(q.AUTN) == len(aka.AUTN{}) {
				f.keys.AddVector(q.RAND, aka.AUTN(q.AUTN), &auth.Vector{Carried: withKASME(q.KASME), XRES: append([]byte(nil), q.XRES...)})
			}
		}
		for _, q := range c.Quintuplets {
			if len(q.AUTN) == len(aka.AUTN{}) {
				f.keys.AddVector(q.RAND, aka.AUTN(q.AUTN), &auth.Vector{Carried: withPair(q.CK, q.IK), XRES: append([]byte(nil), q.XRES...)})
			}
		}
	}
	if c, ok := gtpv2.IEMMContextEPS.Get(r, 0); ok {
		t := &auth.Transfer{Carried: withKASME(c.KASME), Algorithms: security.Algorithms{Ciphering: security.EEA(c.Ciphering), Integrity: security.EIA(c.Integrity)}}
		t.Next[security.Uplink], t.Next[security.Downlink] = security.Count(c.UplinkCount), security.Count(c.DownlinkCount)
		f.keys.AddTransfer(t)
		takeVectors(c.MMCommon)
	}
	for _, kind := range []gtpv2.Kind[gtpv2.UMTSContext]{gtpv2.IEMMContextUMTS, gtpv2.IEMMContextUMTSCipher, gtpv2.IEMMContextMapped} {
		if c, ok := kind.Get(r, 0); ok {
			f.keys.AddTransfer(&auth.Transfer{Carried: withPair(c.CK, c.IK)})
			takeVectors(c.MMCommon)
		}
	}
}
