package sigtran

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/codec/sccp"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func message(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

func TestMessagesOfEverySizeArriveInOrder(t *testing.T) {
	for _, first := range []int{1, 128, 129, 255, 256, 510, 511, MaxMessageSize} {
		w, client, server := pair()
		want := [][]byte{message(first), message(3), message(600)}
		c := must.Get(client.Connect(RANAP(msc), want[0], client))
		must.Succeed(t, c.Send(want[1]), c.Send(want[2]))
		c.Release() // before the CC
		settle(w)
		if !reflect.DeepEqual(server.received, want) || server.accepted[0].Peer() != RANAP(rnc) || !errors.Is(c.Send(want[1]), ErrClosed) {
			t.Errorf("first of %d: %d messages arrived", first, len(server.received))
		}
		client.expectClosed(t, 0)
		server.expectClosed(t, 0, ErrReleased)
	}
}

func TestMaxRequestData(t *testing.T) {
	for limit, arrived := range map[int]int{0: 1, sccp.MaxData: 2} {
		w := sim.New(1)
		server, cfg := start(w, Config{PointCode: msc, Listen: serverAddress}), dialling(rnc, msc)
		cfg.MaxRequestData = limit
		client := start(w, cfg)
		dropSCCP(w, sccp.DT1)
		must.Get(client.Connect(RANAP(msc), message(128), client))
		must.Get(client.Connect(RANAP(msc), message(129), client))
		settle(w)
		if len(server.received) != arrived {
			t.Errorf("with a limit of %d, %d messages came in a CR", limit, len(server.received))
		}
	}
}

func TestUnitdata(t *testing.T) {
	w, client, server := pair()
	want := [][]byte{message(1), message(255), message(256), message(400), message(MaxUnitdataSize)}
	for _, data := range want {
		must.Succeed(t, server.Send(RANAP(rnc), data))
	}
	settle(w)
	if !reflect.DeepEqual(client.unitdata, want) {
		t.Errorf("%d messages arrived", len(client.unitdata))
	}
	must.FailWith(t, server.Send(RANAP(rnc), message(MaxUnitdataSize+1)), ErrLimit)
	must.FailWith(t, server.Send(RANAP(sgsn), want[0]), ErrUnreachable)
	for i := range sccp.Reference(2 * maxReassemblies) {
		server.destinations[rnc].signal(0, &sccp.Message{Type: sccp.XUDT, Called: RANAP(rnc), Data: want[0], Segmentation: &sccp.Segmentation{First: true, Remaining: 1, Reference: i}})
	}
	settle(w)
	held := len(client.reassemblies)
	w.Loop.RunFor(reassemblyTimeout)
	if held != maxReassemblies || len(client.reassemblies) != 0 {
		t.Errorf("%d unfinished messages were held, and %d stay", held, len(client.reassemblies))
	}
}

func TestRefusal(t *testing.T) {
	w, client, server := pair()
	server.refuse = true
	client.connect(msc)
	settle(w)
	server.refuse, server.cfg.MaxConnections = false, 1
	must.Get(client.Connect(sccp.NewAddress(msc, 254), nil, client))
	client.connect(msc)
	client.connect(msc)
	settle(w)
	client.expectClosed(t, 1, ErrRefused, ErrRefused, ErrRefused)
	server.expectClosed(t, 1)
}

func TestTimersFreeWhatThePeerForgot(t *testing.T) {
	w, client, server := pair()
	c := client.connect(msc)
	w.Loop.RunFor(3 * time.Hour)
	client.expectClosed(t, 1) // IT keeps it

	dropSCCP(w, sccp.IT, sccp.RLSD, sccp.CR)
	c.Release()
	client.connect(msc)
	w.Loop.RunFor(2 * time.Minute)
	client.expectClosed(t, 0, ErrTimeout)
	w.Loop.RunFor(receiveInactivity)
	server.expectClosed(t, 0, ErrTimeout)
}

func TestReleasesThatCross(t *testing.T) {
	w, client, server := pair()
	c := client.connect(msc)
	settle(w)
	c.Release()
	server.accepted[0].Release()
	settle(w)
	client.expectClosed(t, 0)
	server.expectClosed(t, 0)
	if discarded := w.Events.Find("", "discarded"); len(discarded) > 0 {
		t.Error(discarded)
	}
}

func TestEndlessMessageEndsTheConnection(t *testing.T) {
	w, client, server := pair()
	c := client.connect(msc)
	settle(w)
	for range MaxMessageSize/sccp.MaxData + 1 {
		c.signal(&sccp.Message{Type: sccp.DT1, More: true, Data: message(sccp.MaxData)})
	}
	settle(w)
	server.expectClosed(t, 0, ErrLimit)
	client.expectClosed(t, 0, ErrReleased)
}

func TestLinkLossEndsEverythingAndHeals(t *testing.T) {
	w, client, server := pair()
	client.connect(msc)
	settle(w)
	w.OnSCTP = func(*sim.Packet) bool { return false }
	w.Loop.RunFor(3 * defaultHeartbeat)
	client.expectClosed(t, 0, ErrUnreachable)
	server.expectClosed(t, 0, ErrUnreachable)
	_, err := client.Connect(RANAP(msc), nil, client)
	must.FailWith(t, err, ErrUnreachable)
	w.OnSCTP = nil
	w.Loop.RunFor(2 * activationTimeout)
	client.expectChanges(t, "185 true", "185 false", "185 true")
	server.expectChanges(t, "187 true", "187 false", "187 true")

	client.connect(msc)
	settle(w)
	client.Close()
	client.expectClosed(t, 0)
	settle(w)
	server.expectClosed(t, 0, ErrUnreachable)
	for name, n := range server.Gauges() {
		if n != 0 {
			t.Errorf("%s is %d", name, n)
		}
	}
	server.Close()
	must.Equal(t, "the number of timers", w.Loop.Timers(), 0)
}

func TestRNCsAreKeptApart(t *testing.T) {
	w, client, server := pair()
	cfg := dialling(190, msc)
	cfg.Links[0].SkipRegistration = true
	other := start(w, cfg)
	c := client.connect(msc)
	settle(w)
	other.destinations[msc].signal(0, &sccp.Message{Type: sccp.RLSD, Destination: c.remote, Source: c.local})
	settle(w)
	server.expectChanges(t, "187 true", "190 true")
	server.expectClosed(t, 1)

	start(w, dialling(rnc, msc)) // a restart, while the old association still stands
	server.expectChanges(t, "187 false", "187 true")
	server.expectClosed(t, 0, ErrUnreachable)
}

func TestTwoDomainsThroughAnSTP(t *testing.T) {
	w := sim.New(1)
	startSTP(w)
	cs := start(w, dialling(msc))
	client := start(w, dialling(rnc, msc, sgsn))
	client.expectChanges(t, "185 true", "188 true", "188 false")
	ps := start(w, dialling(sgsn))
	client.expectChanges(t, "188 true")
	client.connect(msc)
	client.connect(sgsn)
	settle(w)
	ps.expectChanges(t, "187 true")

	cs.host.Kill()
	settle(w)
	client.expectChanges(t, "185 false")
	client.expectClosed(t, 1, ErrUnreachable)
	must.Succeed(t, ps.accepted[0].Send(message(300)))
	settle(w)
	if len(client.received) != 1 || !bytes.Equal(client.received[0], message(300)) {
		t.Errorf("got %x", client.received)
	}
}

func TestProhibitedSubsystemIsTestedUntilItAnswers(t *testing.T) {
	w, client, server := pair()
	server.destinations[rnc].manage(sccp.Management{Type: sccp.SSP, SSN: sccp.SSNRANAP, PointCode: msc})
	settle(w)
	client.expectChanges(t, "185 true", "185 false")
	w.Loop.RunFor(auditInterval)
	client.expectChanges(t, "185 true")
}

func TestPeerWithoutRegistration(t *testing.T) {
	w := sim.New(1)
	w.OnSCTP = func(p *sim.Packet) bool {
		if must.Get(m3ua.Decode(p.Payload)).Type == m3ua.RegReq {
			p.Payload[2] = 99 // a class that the listener does not know
		}
		return true
	}
	start(w, Config{PointCode: msc, Listen: serverAddress})
	start(w, dialling(rnc, msc)).expectChanges(t, "185 true")
}

func TestValidate(t *testing.T) {
	for want, cfg := range map[string]Config{
		"point-code must": {Listen: serverAddress},
		"listen or links": {PointCode: rnc},
		"links.0.address": {PointCode: rnc, Links: []Link{{}}},
		"listed twice":    dialling(rnc, msc, msc),
		"repeats":         {PointCode: rnc, Links: []Link{{Address: serverAddress}, {Address: serverAddress}}},
	} {
		must.FailSaying(t, cfg.Validate(), want)
	}
}

// FuzzPeer plays messages, each after its length, at either end of a link with a connection.
func FuzzPeer(f *testing.F) {
	w, client, _ := pair()
	var script []byte
	w.OnSCTP = func(p *sim.Packet) bool {
		script = append(append(script, byte(len(p.Payload))), p.Payload...)
		return true
	}
	client.connect(msc).Release()
	start(w, dialling(sgsn, msc)).Close()
	f.Add(true, script)
	f.Add(false, script)
	f.Fuzz(func(t *testing.T, toServer bool, script []byte) {
		w, client, server := pair()
		client.connect(msc)
		settle(w)
		from := server.destinations[rnc].link.association
		if toServer {
			from = client.dialled[0].association
		}
		for len(script) > 0 {
			end := min(1+int(script[0]), len(script))
			from.Send(0, script[1:end])
			script = script[end:]
		}
		w.Loop.RunFor(time.Minute)
		client.Close()
		server.Close()
		settle(w)
		if len(client.conns)+len(server.conns)+len(server.destinations)+w.Loop.Timers() > 0 {
			t.Errorf("left over: %v, %v, %d timers", client.Gauges(), server.Gauges(), w.Loop.Timers())
		}
	})
}

func BenchmarkConnection(b *testing.B) {
	w, client, server := pair()
	b.ReportAllocs()
	for b.Loop() {
		client.connect(msc).Release()
		w.Loop.RunFor(10 * time.Millisecond)
		server.accepted, server.received, server.causes = server.accepted[:0], server.received[:0], server.causes[:0]
	}
}

func TestAnotherHostGetsAPointCodeOnlyOnceItsHolderIsGone(t *testing.T) {
	w, client, server := pair()
	client.connect(msc)
	rival := &user{host: w.Host("rival", netip.MustParseAddr("127.0.0.99"))}
	rival.Service = must.Get(Start(rival.host.Env, dialling(rnc, msc), rival))
	settle(w)
	rival.connect(msc)
	settle(w)
	server.expectChanges(t, "187 true")
	if n := server.Gauges()["sccp_connections"]; n != 1 || len(w.Events.Find("", "point-code-refused")) == 0 {
		t.Errorf("%d connections, and these events:\n%v", n, w.Events)
	}

	client.Close()
	settle(w)
	rival.connect(msc)
	settle(w)
	server.expectChanges(t, "187 false", "187 true")
}
