package gtpc

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

var left, right = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")

// end accepts every request, and notes its events.
type end struct {
	*Endpoint
	events []string
}

func (e *end) PeerRestarted(netip.Addr) { e.events = append(e.events, "restart") }
func (e *end) PathFailed(netip.Addr)    { e.events = append(e.events, "failure") }

func (e *end) Request(r *Received) {
	e.events = append(e.events, fmt.Sprintf("%x", r.Sequence))
	if r.Type != gtpv2.ContextRequest {
		r.Refuse(0, gtpv2.RequestAccepted, nil)
		return
	}
	r.Trigger(gtpv2.New(gtpv2.ContextResponse, 0), func(_ *Received, err error) { e.events = append(e.events, fmt.Sprint("acknowledged ", err)) })
}

func listen(w *sim.World, addr netip.Addr, cfg Config) *end {
	e := new(end)
	e.Endpoint = must.Get(Listen(w.Host(addr.String(), addr).Env, netip.AddrPortFrom(addr, gtpv2.Port), cfg, e))
	return e
}

func pair() (w *sim.World, a, b *end) {
	w = sim.New(1)
	return w, listen(w, left, DefaultConfig()), listen(w, right, DefaultConfig())
}

func (e *end) ask(w *sim.World, t gtpv2.MessageType) (err error) {
	err = errors.New("never ended")
	e.Endpoint.Request(right, gtpv2.New(t, 1), func(r *Received, got error) {
		if err = got; err == nil && r.Type == gtpv2.ContextResponse {
			r.Reply(0)
		}
	})
	w.Loop.RunFor(time.Minute)
	return err
}

func TestSequenceNumbersWrapBelowTheCommandBit(t *testing.T) {
	w, a, b := pair()
	a.sequence = 0x7ffffe
	for _, m := range []gtpv2.MessageType{gtpv2.ModifyBearerRequest, gtpv2.ModifyBearerRequest, gtpv2.DeleteBearerCommand} {
		must.Succeed(t, a.ask(w, m))
	}
	if !slices.Equal(b.events, []string{"7fffff", "0", "800001"}) {
		t.Error(b.events)
	}
}

func TestARequestRunsOnceHoweverManyAnswersAreLost(t *testing.T) {
	for lost := range 5 {
		w, a, b := pair()
		answers := 0
		w.OnUDP = func(p *sim.Packet) bool {
			if p.From.Addr() == right {
				answers++
			}
			return p.From.Addr() == left || answers > lost
		}
		err := a.ask(w, gtpv2.CreateSessionRequest)
		if errors.Is(err, ErrNoAnswer) != (lost == 4) || len(b.events) != 1 || answers != min(lost+1, 4) {
			t.Errorf("%d lost: %v; %d runs and %d answers", lost, err, len(b.events), answers)
		}
		if a.Pending()+len(b.remembered)+b.rememberedBytes+w.Loop.Timers() != 0 {
			t.Errorf("%d lost: something is left", lost)
		}
	}
}

func TestContextResponseIsRepeatedUntilAcknowledged(t *testing.T) {
	w, a, b := pair()
	count := 0
	w.OnUDP = func(*sim.Packet) bool { count++; return count != 3 }
	if err := a.ask(w, gtpv2.ContextRequest); err != nil || len(b.events) != 2 || b.events[1] != "acknowledged <nil>" {
		t.Error(err, b.events)
	}
}

func TestPeerThatSendsFromPortsItNeverReads(t *testing.T) {
	w, a, _ := pair()
	port := uint16(40000)
	w.OnUDP = func(p *sim.Packet) bool {
		port++
		p.From = netip.AddrPortFrom(p.From.Addr(), port)
		return true
	}
	must.Succeed(t, a.ask(w, gtpv2.CreateSessionRequest))
}

func TestFaultyDatagrams(t *testing.T) {
	for datagram, want := range map[string]string{
		"\x32\x01\x00\x04\x00\x00\x00\x00\x00\x01\x00\x00": "4003000400000000",                     // GTPv1
		"\x48\x20\x00\x20\x00\x00\x00\x00\x00\x00\x07\x00": "4821000e0000000000000700020002004300", // too short
		"\x48\x21\x00\x08\x00\x00\x00\x00\x00\x00\x07\x00": "",                                     // an answer to nothing
		"\x48": "",
	} {
		w, _, b := pair()
		got := ""
		w.OnUDP = func(p *sim.Packet) bool { got += fmt.Sprintf("%x", p.Payload); return true }
		w.InjectUDP(sim.Packet{From: netip.AddrPortFrom(left, gtpv2.Port), To: b.Local(), Payload: []byte(datagram)})
		w.Loop.RunFor(time.Second)
		if got != want || len(b.events) > 0 {
			t.Errorf("%x is answered %q", datagram, got)
		}
	}
}

func TestRestartAndPathFailure(t *testing.T) {
	w, cfg := sim.New(1), DefaultConfig()
	a := listen(w, left, cfg)
	a.Watch(right)
	w.Loop.RunFor(3 * time.Minute) // silence from the start is no failure
	cfg.RestartFile = filepath.Join(t.TempDir(), "restarts")
	for range 2 {
		b := listen(w, right, cfg)
		w.Loop.RunFor(128 * time.Second) // the clock's counter would be the same again
		b.Close()
	}
	w.Loop.RunFor(5 * time.Minute)
	if !slices.Equal(a.events, []string{"restart", "failure"}) {
		t.Error(a.events)
	}
}
