package epsnas

import (
	"cmp"
	"encoding/hex"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/tester"
)

type captureKeys struct {
	IMSI   ident.IMSI
	K, OPc string
	KInUE  string `json:"k_in_ue"`
	Auth   []struct {
		SQNMS aka.SQN `json:"sqn_ms"`
	}
	AS []struct {
		Derivation string
		KeNB       string `json:"k_enb"`
	}
}

type capturedPDU struct {
	Dir, Name string
	SHT       nassec.HeaderType
	Wire      shareddata.Hex
}

// TestCapturesOfSRSEPC plays srsEPC's side. The UE must answer with the very
// octets that srsUE sent, and give the K_eNB that srsENB used.
func TestCapturesOfSRSEPC(t *testing.T) {
	for _, name := range []string{"eea2-eia2", "eea2-eia2-sctp", "eea3-eia3", "handover", "as-null-fallback", "resync", "wrong-k"} {
		t.Run(name, func(t *testing.T) {
			keys := shareddata.JSON[captureKeys](t, "captures/srsran/"+name+"/keys.json")
			pdus := shareddata.JSON[[]capturedPDU](t, "captures/srsran/"+name+"/nas.json")
			r := newRig(t, func(r *rig) {
				k, opc := must.Get(security.ParseKey[security.K](cmp.Or(keys.KInUE, keys.K))), must.Get(security.ParseKey[security.OPc](keys.OPc))
				r.mme.Subscriber = tester.Subscriber{IMSI: keys.IMSI, Keys: must.Get(aka.NewMilenage(k, opc))}
				r.usim = aka.NewUSIM(r.mme.Keys, keys.Auth[0].SQNMS).State()
				r.as.area.TAC = 7
			})
			var roots []string
			radioUp := func() {
				key, count, _ := r.ue.RootKey()
				roots = append(roots, key.KeNB(count).Hex())
				r.setRadio(5)
			}
			r.ue.Attach(nil)
			// srsUE asks for no DNS server, so only the part before the ESM container is the same.
			r.Alike("the start of the Attach Request", r.HearBytes()[:15], []byte(pdus[0].Wire[:15]))
			for _, p := range pdus[1:] {
				switch {
				case p.Dir == "dl":
					r.SayBytes(p.Wire)
					if r.ue.IsRegistered() && roots == nil {
						radioUp()
					}
					continue
				case p.SHT == nassec.ServiceRequest:
					r.release(eutra.ReleasedByNetwork)
					r.ue.Paged(false)
				case p.Name == "Detach request (EPS detach / switch-off)":
					if r.ue.IsRegistered() { // from idle it is not ciphered, as srsUE's never is
						r.release(eutra.ReleasedByNetwork)
					}
					r.ue.Detach(true, func(error) {})
				}
				got := r.HearBytes()
				if name == "wrong-k" && got[1] == 0x45 {
					got[2] &^= 0x70 // srsUE gives KSI 0 for keys that it does not have
				}
				r.Alike(p.Name, hex.EncodeToString(got), hex.EncodeToString(p.Wire))
				if p.SHT == nassec.ServiceRequest {
					radioUp()
				}
			}
			r.wantSilence(0)
			r.Alike("the discards", r.host.Env.Discards(), "map[]")
			for _, as := range keys.AS {
				if as.Derivation == "initial" {
					if len(roots) == 0 || roots[0] != as.KeNB {
						t.Fatalf("K_eNB %s is not the next of %v", as.KeNB, roots)
					}
					roots = roots[1:]
				}
			}
			if name == "wrong-k" {
				r.LoggedTimes(1, "authentication-failed")
			} else {
				r.LoggedTimes(1, "attached", "ipv4=172.16.0.2", "dns=192.0.2.53")
			}
		})
	}
}
