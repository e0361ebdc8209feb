package simlab_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/transport/air"
)

// rewriteFirstCommand changes the algorithms of the first AS security mode
// command on the air, and gives it the MAC-I that EIA0 would.
func (r rig) rewriteFirstCommand(algorithms security.Algorithms) {
	const headers = 3 // RLC's and PDCP's
	r.OnUDP = func(p *sim.Packet) bool {
		f, err := air.ParseFrame(p.Payload)
		if err != nil || f.Channel != air.SRB || f.Direction != air.Downlink || len(f.PDU) < headers {
			return true
		}
		m, _ := rrc.Decode(air.Downlink, air.SRB, f.PDU[headers:])
		if command, ok := m.Body.(*rrc.SecurityModeCommand); ok {
			command.SecurityConfigSMC.SecurityAlgorithmConfig = rrc.Algorithms(algorithms)
			changed, _ := rrc.Encode(m)
			f.PDU = slices.Concat(f.PDU[:headers], changed, make([]byte, len(security.MACI{})))
			p.Payload, r.OnUDP = f.Append(nil), nil
		}
		return true
	}
}

func TestUERefusesAChangedASSecurityModeCommand(t *testing.T) {
	for want, algorithms := range map[string]security.Algorithms{
		"eia0":     {Ciphering: security.EEA0, Integrity: security.EIA0},
		"bad_mac":  {Ciphering: security.EEA0, Integrity: security.EIA2},
		"not supp": {Ciphering: security.EEA2, Integrity: security.EIA3},
	} {
		r := start(t, 1, 1, "ue.integrity=eia1,eia2")
		r.rewriteFirstCommand(algorithms)
		r.await("enb1", "as-security-refused")
		if cause := r.Events.Find("ue", "as-security-refused")[0].Get("cause"); !strings.Contains(cause, want) {
			r.fatal("the UE refused %v with %q", algorithms, cause)
		}
		r.await("ue", "attached")
		r.expect(1, "ue", "as-secured")
		r.expect(1, "ue", "as-secured", "ciphering=eea2", "integrity=eia2")
		r.agree()
	}
}

func TestNoKeyReachesALogOrAStatus(t *testing.T) {
	r := start(t, 1, 2, "next-hop=cell-bound")
	var shown strings.Builder
	r.Trace = &shown
	r.await("ue", "attached")
	r.Loop.RunFor(time.Second)
	r.do(r.MME, "rekey")
	r.handOver(2, "x2")
	nodes := append([]*simlab.Node{r.MME, r.UE}, r.ENBs...)
	secrets := []string{"465b5ce8b199b49faa5f0a2ee238a6bc", "cd63cb71954a9f4e48a5994e37a02baf"}
	for _, n := range nodes {
		shown.Write(simlab.Ask[json.RawMessage](n, "ues"))
		shown.Write(simlab.Ask[json.RawMessage](n, "status"))
		for _, entry := range n.Keys {
			secrets = append(secrets, entry.Hex)
		}
	}
	for _, secret := range secrets {
		if strings.Contains(shown.String(), secret[:16]) {
			t.Errorf("the key %s… was shown", secret[:8])
		}
	}
	if len(secrets) < 40 || !strings.Contains(shown.String(), "k_enb_fingerprint") {
		t.Errorf("only %d keys were looked for, in %d bytes", len(secrets), shown.Len())
	}
}
