package s10

import (
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/utran"
)

var gateway = netip.MustParseAddr("127.0.0.9")

func sample(mm MMContext) Context {
	at := func(teid ident.TEID) gtpu.Endpoint { return gtpu.Endpoint{Addr: gateway, TEID: teid} }
	qos := func(qci uint8) pdnconn.QoS {
		return pdnconn.QoS{QoS: eps.QoS{QCI: qci}, ARP: pdnconn.ARP{Priority: 9, Preemptable: true}}
	}
	mm.IMEISV, mm.DRX, mm.AMBR = "3534900698733100", &[2]byte{0, 0x70}, &eps.AMBR{Uplink: 1000, Downlink: 2000}
	mm.UENetworkCapability, mm.MSNetworkCapability = eps.UENetworkCapability{0xf0, 0x70}, []byte{0xe5, 0xe0}
	return Context{IMSI: "001010000000001", MM: mm, Gateway: gateway, Session: 7, PDNs: []PDN{{
		APN: "internet", Addresses: pdnconn.Addresses{IPv4: netip.MustParseAddr("10.45.0.2"), IPv6: netip.MustParseAddr("fd00:45:0:1::2")},
		AMBR: eps.AMBR{Uplink: 3000, Downlink: 4000}, PGWControl: at(7), PGWUser: at(8),
		Bearers: []Bearer{{EBI: 6, QoS: qos(9), Uplink: at(8), TI: []byte{0}}, {EBI: 5, QoS: qos(5), Uplink: at(9), TFT: []byte{0x21, 0x31, 1, 2, 0x30, 1}}},
	}}}
}

func epsKeys() MMContext {
	return MMContext{EPS: &EPSKeys{
		KSI: 3, KASME: security.NewKASME([32]byte{1}), Algorithms: security.Algorithms{Ciphering: security.EEA1, Integrity: security.EIA3},
		Uplink: 0x10203, Downlink: 0x40506, NextHop: &nexthop.Pair{NH: security.NewNH([32]byte{2}), NCC: 5},
	}}
}

func umtsKeys() MMContext {
	return MMContext{UMTS: &utran.KeySet{KSI: 2, CK: security.NewCK([16]byte{3}), IK: security.NewIK([16]byte{4})}}
}

// end is a node that has one UE, and notes what it is asked.
type end struct {
	*Service
	holds    Context
	identity Identity
	acks     []error
	arriving *Incoming
	request  RelocationRequest
}

func (e *end) Identify(_ Peer, c Identity) (Context, error) {
	e.identity = c
	return e.holds, nil
}

func (e *end) GiveContext(_ Peer, c Identity) (Context, func(error), error) {
	e.identity = c
	return e.holds, func(err error) { e.acks = append(e.acks, err) }, nil
}

func (e *end) Relocate(in *Incoming, req RelocationRequest) { e.arriving, e.request = in, req }

// noS11 answers no S11 request. The tests watch no peer.
type noS11 struct{ gtpc.Handler }

func (noS11) Request(*gtpc.Received) {}

func pair(tb testing.TB, kinds ...Kind) (w *sim.World, a, b *end) {
	w = sim.New(1)
	peers := []Peer{{netip.MustParseAddr("127.0.0.1"), kinds[0]}, {netip.MustParseAddr("127.0.0.2"), kinds[1]}}
	ends := []*end{{}, {}}
	for i, e := range ends {
		env := w.Host(peers[i].Address.String(), peers[i].Address).Env
		endpoint, err := gtpc.Listen(env, netip.AddrPortFrom(peers[i].Address, gtpv2.Port), gtpc.DefaultConfig(), noS11{})
		must.Succeed(tb, err)
		e.Service = New(env, endpoint, kinds[i], peers[1-i:2-i], e)
	}
	return w, ends[0], ends[1]
}

func same(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestEachExchangeBetweenEachKindOfNode(t *testing.T) {
	rai := ident.RAI{PLMN: ident.TestPLMN(), LAC: 1, RAC: 2}
	byGUTI := Identity{GUTI: &ident.GUTI{MME: ident.GUMMEI{PLMN: rai.PLMN, Group: 0x8001, Code: 1}, MTMSI: 5}, NAS: []byte{0x17, 1}}
	byPTMSI := Identity{RAI: &rai, PTMSI: 0xc0000001, Signature: &umts.PTMSISignature{0x12, 0x34, 0x56}}
	enb := gtpv2.Target{Type: gtpv2.TargetMacroENB, TAI: ident.TAI{PLMN: rai.PLMN, TAC: 2}, ENB: 9}
	s1 := RadioCause{S1AP: s1ap.Cause{Misc: new(s1ap.CauseMiscOmIntervention)}}
	for name, c := range map[string]struct {
		old, next Kind
		mm        MMContext
		identity  Identity
		target    gtpv2.Target
		cause     RadioCause
	}{
		"MME to MME":  {MME, MME, epsKeys(), byGUTI, enb, s1},
		"no keys":     {MME, MME, MMContext{}, Identity{Validated: "001010000000001"}, enb, s1},
		"MME to SGSN": {MME, SGSN, umtsKeys(), byPTMSI, gtpv2.Target{RAI: rai, RNC: 3}, RadioCause{RANAP: 43}},
		"SGSN to MME": {SGSN, MME, umtsKeys(), byPTMSI, enb, s1},
	} {
		t.Run(name, func(t *testing.T) {
			w, old, next := pair(t, c.old, c.next)
			old.holds = sample(c.mm)
			var got []any
			next.Service.Identify(old.self, c.identity, func(c Context, err error) { got = append(got, c, err) })
			w.Loop.RunFor(time.Second)
			next.FetchContext(old.self, c.identity, func(c Context, err error) error {
				got = append(got, c, err)
				return nil
			})
			w.Loop.RunFor(time.Second)
			same(t, "the identity", old.identity, c.identity)
			same(t, "the contexts", got, []any{Context{IMSI: old.holds.IMSI, MM: old.holds.MM}, nil, old.holds, nil})
			same(t, "the acknowledgements", old.acks, []error{nil})

			request := RelocationRequest{Context: old.holds, Target: c.target, Cause: c.cause, Container: []byte{1, 2}, DirectForwarding: true}
			response := RelocationResponse{Container: []byte{3}, Bearers: []s11.ForwardingBearer{{EBI: 5}, {EBI: 6, Downlink: gtpu.Endpoint{Addr: gateway, TEID: 1}}}}
			got = nil
			out := old.Service.Relocate(next.self, request, func(r RelocationResponse, err error) { got = append(got, r, err) })
			out.Completed = func() { got = append(got, "completed") }
			w.Loop.RunFor(time.Second)
			same(t, "the request", next.request, request)
			next.arriving.Status = func(container []byte) { got = append(got, container) }
			for _, step := range []func(){
				func() { next.arriving.Accept(response) },
				func() { out.ForwardStatus([]byte{4}) },
				func() { next.arriving.Complete(func(err error) { got = append(got, err) }) },
				out.Close, next.arriving.Close,
			} {
				step()
				w.Loop.RunFor(time.Second)
			}
			same(t, "the handover", got, []any{response, nil, []byte{4}, "completed", nil})
			same(t, "what is left", old.Relocations()+next.Relocations(), 0)
		})
	}
}

func TestOnlyConfiguredPeersGetKeys(t *testing.T) {
	for _, configured := range []bool{true, false} {
		w, old, next := pair(t, MME, MME)
		old.holds = sample(epsKeys())
		if !configured {
			old.peers = nil
		}
		var got Context
		next.FetchContext(old.self, Identity{Validated: old.holds.IMSI}, func(c Context, err error) error {
			got = c
			return err
		})
		w.Loop.RunFor(time.Minute)
		same(t, "it has the keys", got.MM.EPS != nil, configured)
	}
}

func TestASourceThatCancelledRefusesTheCompletion(t *testing.T) {
	w, old, next := pair(t, MME, MME)
	out := old.Service.Relocate(next.self, RelocationRequest{Context: sample(epsKeys()), Target: gtpv2.Target{RAI: ident.RAI{PLMN: ident.TestPLMN()}}}, func(RelocationResponse, error) {})
	out.Completed = func() { t.Error("both nodes have the UE") }
	w.Loop.RunFor(time.Second)
	next.arriving.Accept(RelocationResponse{})
	w.Loop.RunFor(time.Second)
	w.OnUDP = func(p *sim.Packet) bool { return gtpv2.MessageType(p.Payload[1]) != gtpv2.RelocationCancelRequest }
	out.Cancel()
	var got error
	next.arriving.Complete(func(err error) { got = err })
	w.Loop.RunFor(time.Second)
	must.FailWith(t, got, ErrNotFound)
}

func TestOnlyTheFirstUEWaitsForADeadPeer(t *testing.T) {
	w, old, next := pair(t, MME, MME)
	old.holds = sample(epsKeys())
	ask := func() (waited time.Duration, err error) {
		start, done := w.Loop.Now(), false
		next.Service.Identify(old.self, Identity{}, func(_ Context, e error) { done, err = true, e })
		w.Loop.RunUntil(time.Minute, func() bool { return done })
		return w.Loop.Now().Sub(start), err
	}
	w.OnUDP = func(*sim.Packet) bool { return false }
	for _, want := range []time.Duration{8 * time.Second, 0} {
		if waited, err := ask(); waited != want || !errors.Is(err, gtpc.ErrNoAnswer) {
			t.Errorf("got %v after %v, want no answer after %v", err, waited, want)
		}
	}
	w.OnUDP = nil
	w.Loop.RunFor(3 * time.Second)
	_, err := ask()
	same(t, "once it is back", err, nil)
}

func readBack(c Context) (Context, error) {
	return readContext(gtpv2.New(gtpv2.ContextResponse, 1, c.ies(MME)...).Reader(), gateway)
}

func TestSpentKeysAreNotPassedOn(t *testing.T) {
	c := sample(epsKeys())
	c.MM.EPS.Downlink = nassec.MaxCount + 1
	if got, err := readBack(c); err != nil || got.MM.EPS != nil {
		t.Errorf("got %+v, %v", got.MM.EPS, err)
	}
}

func TestBadBearerIdentitiesAreRefused(t *testing.T) {
	for _, ebi := range []ident.EBI{4, 6} {
		c := sample(epsKeys())
		c.PDNs[0].Bearers[1].EBI = ebi
		if _, err := readBack(c); err == nil {
			t.Errorf("a second bearer %d was taken", ebi)
		}
	}
}

func FuzzRequests(f *testing.F) {
	request := RelocationRequest{Context: sample(epsKeys()), Target: gtpv2.Target{RAI: ident.RAI{PLMN: ident.TestPLMN()}}}
	sender := fteidIE(0, gtpv2.S10MME, gtpu.Endpoint{Addr: gateway})
	for t := gtpv2.IdentificationRequest; t <= gtpv2.RelocationCancelResponse; t++ {
		datagram, _ := gtpv2.New(t, 0, append(request.ies(MME, MME), sender)...).Append(nil)
		f.Add(datagram)
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		w, a, b := pair(t, MME, MME)
		b.holds = request.Context
		w.InjectUDP(sim.Packet{From: netip.AddrPortFrom(a.self.Address, gtpv2.Port), To: netip.AddrPortFrom(b.self.Address, gtpv2.Port), Payload: datagram})
		w.Loop.RunFor(time.Minute)
		for _, p := range b.request.PDNs {
			if len(p.Bearers) == 0 {
				t.Fatal("a PDN connection has no default bearer")
			}
		}
		if m, err := gtpv2.Decode(datagram); err == nil {
			_, _ = readRelocationResponse(m.Reader(), MME, gateway)
		}
	})
}

func FuzzTransfer(f *testing.F) {
	read := func(ie gtpv2.IE) Transfer { return readTransfer(gtpv2.New(gtpv2.ContextResponse, 0, ie).Reader()) }
	f.Add(readPrivate(gtpv2.New(gtpv2.ContextResponse, 0, Transfer{Retained: true, Parked: []byte{1}}.ie()).Reader(), transferInstance))
	f.Fuzz(func(t *testing.T, value []byte) {
		if first := read(privateIE(transferInstance, value)); string(read(first.ie()).Parked) != string(first.Parked) {
			t.Error("the container does not come back")
		}
	})
}
