package rnc_test

import (
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/transport/air"
)

// survives fails unless the RNC still serves a UE, and forgets all in the end.
func (r *rig) survives() {
	r.OnUDP = nil
	r.Wait(40 * time.Second)
	p := r.campedPhone()
	p.withBearer(ps)
	if !p.echoes() {
		r.Fatal("no echo")
	}
	r.Do("release-group")
	r.wantEmpty()
}

// FuzzAir replaces the content of one frame of a session, in either direction. RB2 and
// RB3 are in the clear at first, so it reaches both ends' handlers.
func FuzzAir(f *testing.F) {
	for i, m := range []rrc.Message{
		&rrc.CellUpdate{URNTI: 0x100000, RLCError: true}, &rrc.URAUpdate{URNTI: 0x100000}, &rrc.SecurityModeComplete{}, &rrc.Response{Procedure: rrc.SecurityProcedure, Failed: true},
		&rrc.SignallingRelease{}, &rrc.StateChange{State: rrc.URAPCH}, &rrc.CellUpdateConfirm{Reestablish: true}, &rrc.BearerRelease{RBs: nil}, &rrc.Release{},
	} {
		for _, d := range []air.Direction{air.Uplink, air.Downlink} {
			for _, channel := range []air.UMTSChannel{air.UMTSCCCH, air.UMTSDCCH} {
				if pdu, err := rrc.Encode(d, channel, m, false); err == nil {
					f.Add(uint8(3*i+int(d)), true, pdu)
				}
			}
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, keepHeader bool, content []byte) {
		r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: []string{"ciphering=uea0"}})
		p, left := r.campedPhone(), int(which%64)
		r.onFrames(func(packet *sim.Packet, frame air.UMTSFrame) bool {
			if left--; left == -1 {
				header := frame.PDU[:0]
				if keepHeader && frame.Bearer > 1 {
					header = []byte{frame.PDU[0], frame.PDU[1] | 2}
				}
				frame.PDU = slices.Concat(header, content)
				packet.Payload = frame.Append(nil)
			}
			return true
		})
		p.open(cs)
		p.open(ps)
		for _, step := range []func(){
			func() { p.iu(cs).SayBytes([]byte{5, 0x21}) }, r.reselect, func() { p.iu(ps).commandSecurity(p.authenticate(ps), true) },
			func() { p.iu(ps).assign(nsapi) }, r.reselect, func() { p.iu(cs).release() },
		} {
			r.Wait(200 * ms)
			if p.iu(cs) != nil && p.iu(ps) != nil {
				step()
			}
		}
		p.SwitchOff()
		r.survives()
	})
}

// FuzzRANAP sends two messages on a UE's connection, and one without.
func FuzzRANAP(f *testing.F) {
	seeds := newRig(f, 1, setup{})
	var corpus [][]byte
	seeds.OnSCTP = func(p *sim.Packet) bool {
		for i := range p.Payload { // RANAP is somewhere under M3UA and SCCP
			if m, _ := ranap.Decode(p.Payload[i:]); m != nil {
				corpus = append(corpus, seeds.cores[ps].Encode(m))
			}
		}
		return true
	}
	p := seeds.campedPhone()
	seeds.cores[cs].Page(p.imsi)
	p.withBearer(ps).unassign(nsapi)
	p.iu(ps).release()
	seeds.Wait(time.Second)
	for i := 1; i < len(corpus); i++ {
		f.Add(corpus[i-1], corpus[i])
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r, p := camped(t, 1, setup{})
		l := p.withBearer(ps)
		l.SendBytes(first)
		l.SendBytes(second)
		l.core.SendBytes(second)
		r.survives()
	})
}

// BenchmarkEcho is one packet up and down through both ends, ciphered and not.
func BenchmarkEcho(b *testing.B) {
	for _, ciphering := range []string{"uea0", "uea1", "uea2"} {
		b.Run(ciphering, func(b *testing.B) {
			r := newRig(b, 1, setup{rnc: []string{"ciphering=" + ciphering}})
			r.rncHost.Env.Audit, r.radioHost.Env.Audit = nil, nil
			p, packet := r.campedPhone(), make([]byte, 1400)
			p.withBearer(ps)
			b.SetBytes(2 * 1400)
			for b.Loop() {
				p.packets = p.packets[:0]
				p.SendPacket(nsapi, packet)
				r.Until("the echo", func() bool { return len(p.packets) == 1 })
			}
		})
	}
}
