package exposure

import (
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/pdcp"
	"github.com/keyhop/keyhop/transport/air"
)

const (
	// probes is how many of a flow's first PDUs a key is tested on. Some precede
	// the security mode command.
	probes = 16
	// maxHFN bounds the guess of a data bearer's hyperframe number, which a
	// handover carries on out of sight.
	maxHFN = 1024
)

// keysFrom returns the keys under the algorithms that make a MAC-I verify, or nil.
// EEA0 comes last, as the security mode messages verify under it whatever follows.
func (l *RadioLink) keysFrom(kenb security.KeNB) (*pdcp.Keys, security.EEA) {
	for _, ciphering := range []security.EEA{security.EEA2, security.EEA1, security.EEA3, security.EEA0} {
		for _, integrity := range []security.EIA{security.EIA2, security.EIA1, security.EIA3} {
			keys, _ := pdcp.NewKeys(kenb, security.Algorithms{Ciphering: ciphering, Integrity: integrity}) // all are known
			if l.countMessages(keys, probes) > 0 {
				return keys, ciphering
			}
		}
	}
	return nil, 0
}

// countMessages counts the RRC messages that pass the PDCP gate, among the first
// limit of each flow.
func (l *RadioLink) countMessages(keys *pdcp.Keys, limit int) (n int) {
	for _, f := range l.flows {
		srb, err := pdcp.NewSRB(f.receiver(), int(f.bearer))
		if err != nil || f.channel != air.SRB {
			continue
		}
		srb.Activate(keys)
		for _, pdu := range f.pdus[:min(len(f.pdus), limit)] {
			if _, err := srb.Receive(pdu); err == nil {
				n++
			}
		}
	}
	return n
}

func (l *RadioLink) countPackets(keys *pdcp.Keys) (n int) {
	for _, f := range l.flows {
		if f.channel != air.DRB || len(f.pdus) == 0 || len(f.pdus[0]) < pdcp.DRBHeaderSize {
			continue
		}
		first := pdcp.SN(f.pdus[0][0]&0x0f)<<8 | pdcp.SN(f.pdus[0][1])
		for hfn := range uint32(maxHFN) {
			if start := pdcp.JoinCount(hfn, first); f.deciphered(keys, start, f.pdus[:1]) == 1 {
				n += f.deciphered(keys, start, f.pdus)
				break
			}
		}
	}
	return n
}

// deciphered counts the PDUs that become IP packets, if the first has the COUNT start.
func (f *flow) deciphered(keys *pdcp.Keys, start security.Count, pdus [][]byte) (n int) {
	drb, err := pdcp.NewDRB(f.receiver(), int(f.bearer), keys)
	if err != nil || drb.SetState(pdcp.State{FirstMissing: start}) != nil {
		return 0
	}
	for _, pdu := range pdus {
		if packet, _, err := drb.Open(nil, pdu); err == nil {
			if _, ok := ippacket.Parse(packet); ok {
				n++
			}
		}
	}
	return n
}
