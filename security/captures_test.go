package security_test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/pdcp"
)

// capture is a recording of srsRAN. The test starts from K, OPc, RAND and SQN,
// and must arrive at everything else, with each end sending and receiving.
type capture struct {
	MCC, MNC string
	K        security.K
	UEK      security.K `json:"k_in_ue"`
	OPc      security.OPc
	AMF      aka.AMF
	NASEEA   uint8              `json:"nas_eea"`
	NASEIA   uint8              `json:"nas_eia"`
	ASEEA    uint8              `json:"as_eea"`
	ASEIA    uint8              `json:"as_eia"`
	NASEnc   security.NASEncKey `json:"k_nas_enc"`
	NASInt   security.NASIntKey `json:"k_nas_int"`
	Auth     []struct {
		RAND, XRES, AUTN, AUTS shareddata.Hex
		CK                     security.CK
		IK                     security.IK
		KASME                  security.KASME `json:"k_asme"`
		SQN                    aka.SQN
		SQNMS                  aka.SQN `json:"sqn_ms"`
		Outcome                string
	}
	AS []struct {
		Derivation string
		PCI        ident.PCI
		EARFCN     ident.EARFCN `json:"earfcn_dl"`
		NCC        nexthop.NCC
		KeNB       security.KeNB      `json:"k_enb"`
		RRCInt     security.RRCIntKey `json:"k_rrc_int"`
		RRCEnc     security.RRCEncKey `json:"k_rrc_enc"`
		UPEnc      security.UPEncKey  `json:"k_up_enc"`
	}

	audit security.Recorder
}

type capturedPDU struct {
	Dir, RB, RRC string
	SHT          nassec.HeaderType
	AS, Bearer   int
	Count        security.Count
	Wire, Plain  shareddata.Hex
	MACI         shareddata.Hex `json:"mac_i"`
}

// ends returns the indexes of the sender and receiver: 0 is the UE.
func (p capturedPDU) ends() (from, to int) {
	if p.Dir == "ul" {
		return 0, 1
	}
	return 1, 0
}

var roles = [2]security.Role{security.UE, security.Network}

func TestSRSRANCaptures(t *testing.T) {
	files, _ := filepath.Glob(shareddata.Path(t, "captures/srsran/*/keys.json"))
	if len(files) < 7 {
		t.Fatalf("found %d captures", len(files))
	}
	for _, file := range files {
		name := filepath.Base(filepath.Dir(file))
		t.Run(name, func(t *testing.T) {
			dir := "captures/srsran/" + name
			c := shareddata.JSON[*capture](t, dir+"/keys.json")
			kasme := c.authenticate(t)
			if kasme.IsZero() {
				return
			}
			counts := c.playNAS(t, kasme, shareddata.JSON[[]capturedPDU](t, dir+"/nas.json"))
			keys := c.deriveAS(t, kasme, counts)
			c.playPDCP(t, keys, shareddata.JSON[[]capturedPDU](t, dir+"/pdcp.json"))
			if err := c.audit.Err(); err != nil || c.audit.Len() == 0 {
				t.Error(c.audit.Len(), err)
			}
		})
	}
}

func (c *capture) authenticate(t *testing.T) (kasme security.KASME) {
	plmn := must.Get(ident.NewPLMN(c.MCC, c.MNC))
	if c.UEK.IsZero() {
		c.UEK = c.K
	}
	network := must.Get(aka.NewMilenage(c.K, c.OPc))
	usim := aka.NewUSIM(must.Get(aka.NewMilenage(c.UEK, c.OPc)), c.Auth[0].SQNMS)
	for _, a := range c.Auth {
		v := aka.NewVector(network, aka.RAND(a.RAND), a.SQN, c.AMF, plmn)
		if v.AUTN != aka.AUTN(a.AUTN) || !v.XRES.Matches(a.XRES) || v.KASME != a.KASME {
			t.Fatalf("the vector for SQN %v differs", a.SQN)
		}
		r, err := usim.Authenticate(v.RAND, v.AUTN, plmn)
		var ok bool
		switch a.Outcome {
		case "accepted":
			ok, kasme = r.RES.Matches(a.XRES) && r.CK == a.CK && r.IK == a.IK && r.KASME == a.KASME, r.KASME
		case "mac-failure":
			ok = errors.Is(err, aka.ErrMACFailure)
		case "synch-failure":
			sync, is := errors.AsType[*aka.SyncError](err)
			ok = is && sync.AUTS == aka.AUTS(a.AUTS) && must.Get(aka.RecoverSQN(network, v.RAND, sync.AUTS)) == a.SQNMS
		}
		if !ok {
			t.Fatalf("the USIM did not reproduce %q: %v", a.Outcome, err)
		}
	}
	return kasme
}

// playNAS returns the uplink COUNTs from which a K_eNB is derived.
func (c *capture) playNAS(t *testing.T, kasme security.KASME, pdus []capturedPDU) (counts []security.Count) {
	var ends [2]*nassec.Context
	for i, role := range roles {
		a := security.Algorithms{Ciphering: security.EEA(c.NASEEA), Integrity: security.EIA(c.NASEIA)}
		ksi := nassec.KSI(0)
		for _, p := range pdus {
			if p.SHT == nassec.IntegrityNewContext {
				ksi = nassec.KSI(p.Plain[3])
			}
		}
		ends[i] = must.Get(nassec.New(nassec.Config{Role: role, KSI: ksi, KASME: kasme, Algorithms: a}))
		ends[i].Audit = c.audit.Record
		if enc, integrity := ends[i].Keys(); enc != c.NASEnc || integrity != c.NASInt {
			t.Fatal("the NAS keys differ")
		}
	}
	for _, p := range pdus {
		from, to := p.ends()
		var wire []byte
		var err error
		switch p.SHT {
		case nassec.Plain:
			continue
		case nassec.ServiceRequest:
			p.Plain = p.Wire
			wire, _, err = ends[from].ServiceRequest()
		default:
			wire, _, err = ends[from].Protect(p.SHT, p.Plain)
		}
		if !bytes.Equal(wire, p.Wire) {
			t.Fatalf("sent %x, want %x: %v", wire, p.Wire, err)
		}
		r, err := ends[to].Receive(p.Wire)
		if err != nil || r.Count != p.Count || r.Header != p.SHT || !bytes.Equal(r.Plain, p.Plain) {
			t.Fatalf("received %x as %+v: %v", p.Wire, r, err)
		}
		if p.SHT == nassec.CipheredNewContext || p.SHT == nassec.ServiceRequest {
			counts = append(counts, r.Count)
		}
	}
	return counts
}

func (c *capture) deriveAS(t *testing.T, kasme security.KASME, counts []security.Count) (keys []*pdcp.Keys) {
	a := security.Algorithms{Ciphering: security.EEA(c.ASEEA), Integrity: security.EIA(c.ASEIA)}
	var ue nexthop.UE
	var enb nexthop.ENB
	for i, want := range c.AS {
		if want.Derivation == "initial" {
			kenb := kasme.KeNB(counts[0])
			ue, enb, counts = nexthop.NewUE(kasme, kenb), nexthop.NewENB(nexthop.Standard, kenb), counts[1:]
		} else {
			cell := nexthop.Cell{PCI: want.PCI, EARFCN: want.EARFCN}
			ue, enb = ue.Hop(cell, want.NCC, nexthop.Unbound), enb.Local(cell)
		}
		k := ue.KeNB()
		if k != want.KeNB || enb.KeNB() != k || enb.NCC() != want.NCC ||
			k.RRCInt(a.Integrity) != want.RRCInt || k.RRCEnc(a.Ciphering) != want.RRCEnc || k.UPEnc(a.Ciphering) != want.UPEnc {
			t.Fatalf("key set %d differs", i)
		}
		if _, err := pdcp.NewKeys(k, a); errors.Is(err, security.ErrNullIntegrity) != (a.Integrity == security.EIA0) {
			t.Fatalf("%v: %v", a, err)
		}
		keys = append(keys, must.Get(pdcp.NewKeysAllowingEIA0(k, a)))
	}
	return keys
}

func (c *capture) playPDCP(t *testing.T, keys []*pdcp.Keys, pdus []capturedPDU) {
	var srbs [2][2]*pdcp.SRB // by bearer, then end
	var drbs [2]*pdcp.DRB
	current := -1
	for _, p := range pdus {
		k := keys[p.AS]
		for i, role := range roles {
			switch {
			case p.AS == current:
			case c.AS[p.AS].Derivation == "initial":
				srbs[0][i], srbs[1][i], drbs[i] = must.Get(pdcp.NewSRB(role, 1)), must.Get(pdcp.NewSRB(role, 2)), must.Get(pdcp.NewDRB(role, 1, k))
				srbs[0][i].Audit, srbs[1][i].Audit, drbs[i].Audit = c.audit.Record, c.audit.Record, c.audit.Record
				srbs[1][i].Activate(k)
			default:
				drbs[i].SetKeys(k)
				must.Succeed(t, srbs[0][i].Reestablish(k), srbs[1][i].Reestablish(k))
			}
		}
		current = p.AS
		from, to := p.ends()
		var err error
		if strings.HasPrefix(p.RB, "SRB") {
			err = p.playSRB(srbs[p.Bearer][from], srbs[p.Bearer][to], k)
		} else {
			err = p.playDRB(drbs[from], drbs[to])
		}
		if err != nil {
			t.Fatalf("key set %d, %s %s COUNT %d: %v", p.AS, p.RB, p.Dir, p.Count, err)
		}
	}
	if current != len(keys)-1 {
		t.Errorf("played %d of %d key sets", current+1, len(keys))
	}
}

func (p capturedPDU) playSRB(from, to *pdcp.SRB, keys *pdcp.Keys) error {
	command, complete := p.RRC == "securityModeCommand", p.RRC == "securityModeComplete"
	if command || complete {
		direction := security.Uplink
		if command {
			direction = security.Downlink
		}
		for from.NextCount(direction) < p.Count { // the recording starts at the command
			pdu, _, _ := from.Protect([]byte{0})
			must.Get(to.Receive(pdu))
		}
		from.StartIntegrity(direction, keys)
	}
	if wire, _, err := from.Protect(p.Plain); !bytes.Equal(wire, p.Wire) {
		return errors.Join(err, fmt.Errorf("sent %x, want %x", wire, p.Wire))
	}
	r, err := to.Receive(p.Wire)
	if err != nil || r.Count != p.Count || !bytes.Equal(r.SDU, p.Plain) || r.MACI != security.MACI(p.MACI) || r.Verified == (command || complete) {
		return errors.Join(err, fmt.Errorf("received %+v", r))
	}
	if !r.Verified {
		err = to.Verify(r, keys)
	}
	if complete {
		from.Activate(keys)
		to.Activate(keys)
	}
	return err
}

func (p capturedPDU) playDRB(from, to *pdcp.DRB) error {
	if wire := must.Get(from.Seal(nil, must.Get(from.Assign()), p.Plain)); !bytes.Equal(wire, p.Wire) {
		return fmt.Errorf("sent %x, want %x", wire, p.Wire)
	}
	sdu, count, err := to.Open(nil, p.Wire)
	if err == nil && (count != p.Count || !bytes.Equal(sdu, p.Plain)) {
		err = fmt.Errorf("received %x with COUNT %d", sdu, count)
	}
	return err
}
