package tester_test

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
	"github.com/keyhop/keyhop/internal/host/sockets"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/sctp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// script plays every peer of an MME, and needs nothing of it but its addresses.
func script(n *tester.Network, s1, diameter netip.AddrPort, gatewayAddress netip.Addr, startMME func()) {
	hss := tester.NewHSS(n, "hss.example.org", "example.org", diameter, netip.MustParsePrefix("127.0.0.0/8"))
	gateway := tester.NewGateway(n, gatewayAddress)
	startMME()
	hss.Connected()
	subscriber, address := tester.TestSubscriber(1), netip.MustParseAddr("10.45.0.9")
	ue := tester.NewENB(n, s1).SetUp().NewUE(subscriber)
	tester.Equal(n, "the eNB's address", ue.Address, netip.MustParseAddr("127.0.1.1"))

	ue.Open(ue.AttachRequest())
	hss.GiveVector(subscriber)
	tester.Hear[*eps.AuthenticationRequest](ue)
	ue.Say(&eps.AuthenticationResponse{RES: make([]byte, 8)})
	tester.Hear[*eps.AuthenticationReject](ue)
	tester.Equal(n, "the release cause", ue.Released(), "authentication-failure")

	ue.Open(ue.AttachRequest())
	hss.GiveVector(subscriber)
	ue.SecureAfresh()
	hss.GiveSubscription()
	session := gateway.AcceptSession(address)
	ue.CompleteAttach()
	gateway.Accept(gtpv2.ModifyBearerRequest)
	tester.Equal(n, "the UE's address", ue.IPv4, address)

	ue.RequestRelease(s1ap.CauseRadioNetworkUserInactivity)
	gateway.Accept(gtpv2.ReleaseAccessBearersRequest)
	ue.Released()
	gateway.Send(session, gtpv2.DownlinkDataNotification, gtpv2.IEEBI.New(0, 5))
	gateway.Request(gtpv2.DownlinkDataNotification + 1)
	tester.Expect[*s1ap.Paging](ue)
	ue.Connect()
	gateway.Accept(gtpv2.ModifyBearerRequest)

	const cancelLocation, userName, cancellationType, withdrawn = 317, 1, 1420, 2
	result := hss.Ask(cancelLocation, tester.Attribute{Code: userName}.Text(string(ue.IMSI)), tester.Attribute{Code: cancellationType, Vendor: tester.Vendor3GPP}.Number(withdrawn))
	tester.Equal(n, "the result", result, tester.Result{Code: 2001})
	tester.Hear[*eps.NetworkDetachRequest](ue)
}

// playAgainstTheRealMME gives the nodes loopback addresses that no other test has, as GTP-C's port is fixed.
func playAgainstTheRealMME(n *tester.Network, start func(mmed.Config)) {
	mme := netip.AddrFrom4([4]byte{127, 77, byte(rand.N(256)), byte(1 + rand.N(250))})
	s1, diameter, gateway := netip.AddrPortFrom(mme, 36412), netip.AddrPortFrom(mme.Next(), 3868), mme.Next()
	cfg := mmed.DefaultConfig()
	n.Must(config.Set(&cfg, fmt.Sprint("s1=", s1), fmt.Sprint("s6a.servers=", diameter), fmt.Sprint("s11.gateway=", gateway)))
	script(n, s1, diameter, gateway, func() { start(cfg) })
}

func TestOneScriptInTheSimulation(t *testing.T) {
	b := simtest.New(t, 1)
	playAgainstTheRealMME(b.Network, func(cfg mmed.Config) {
		must.Get(mmed.Start(b.Host("mme", netip.MustParseAddr("127.0.0.1")).Env, cfg))
	})
}

// overUDP carries SCTP on a free UDP port, which needs neither root nor the kernel's SCTP.
func overUDP() sctp.Config {
	probe := must.Get(net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer probe.Close()
	return sctp.Config{Backend: sctp.UDP, UDPPort: uint16(probe.LocalAddr().(*net.UDPAddr).Port)}
}

func TestOneScriptOnSockets(t *testing.T) {
	transport := overUDP()
	playAgainstTheRealMME(tester.OnSockets(t, transport), func(cfg mmed.Config) {
		env := &node.Env{Loop: loop.New(), Rand: rand.NewChaCha8([32]byte{}), Log: slog.New(slog.NewTextHandler(t.Output(), nil)), State: durable.MemoryFolder{}}
		machine := sockets.New(env, transport, nil)
		env.Net = machine
		mme := must.Get(mmed.Start(env, cfg))
		ctx, stop := context.WithCancel(context.Background())
		go env.Loop.Run(ctx)
		t.Cleanup(func() {
			env.Loop.Post(func() { mme.Stop(stop) })
			<-env.Loop.Stopped()
			machine.Drain(context.Background())
		})
	})
}

func TestAFailureEndsTheScriptAndSaysWhy(t *testing.T) {
	address := netip.MustParseAddrPort("127.0.0.1:36412")
	for want, fail := range map[string]func(*tester.MME, *tester.ENB){
		"waited 2m0s in vain for S1SetupResponse at eNB 1": func(_ *tester.MME, e *tester.ENB) { e.SetUp() },
		"want *s1ap.InitialUEMessage":                      func(m *tester.MME, e *tester.ENB) { e.Send(e.SetupRequest()); m.AcceptUE() },
		"the MME got an unexpected *s1ap.S1SetupRequest":   func(m *tester.MME, e *tester.ENB) { e.Send(e.SetupRequest()); m.Quiet() },
		"eNB 1 cannot decode ff":                           func(m *tester.MME, e *tester.ENB) { m.SendBytes(0, []byte{0xff}); e.Settle() },
		"no association with a stream 99":                  func(_ *tester.MME, e *tester.ENB) { e.SendBytes(99, nil) },
		"no NAS security context":                          func(_ *tester.MME, e *tester.ENB) { e.TestUE(1).Connect() },
		"one association at a time":                        func(_ *tester.MME, e *tester.ENB) { tester.NewENB(e.Network, address) },
	} {
		var order string
		err := tester.Run(func(t tester.T) {
			t.Cleanup(func() { order += " first" })
			t.Cleanup(func() { order += "second"; t.Fatalf("a later failure") })
			n := tester.Simulate(t, 1)
			fail(tester.NewMME(n, address), tester.NewENB(n, address))
			order = "it went on: "
		})
		if err == nil || !strings.Contains(err.Error(), want) || order != "second first" {
			t.Errorf("got %v after %q, want %q", err, order, want)
		}
	}
}

func TestAWaitOnSocketsHasATimeLimit(t *testing.T) {
	err := tester.Run(func(t tester.T) {
		n := tester.OnSockets(t, overUDP())
		n.Patience = 50 * time.Millisecond
		tester.NewMME(n, netip.MustParseAddrPort("127.0.0.1:36412")).AcceptSetup()
	})
	tester.Equal(t, "the failure", fmt.Sprint(err), "waited 50ms in vain for *s1ap.S1SetupRequest at the MME")
}

func TestTheIuPeersMeetOnSockets(t *testing.T) {
	err := tester.Run(func(t tester.T) {
		n, subscriber := tester.OnSockets(t, overUDP()), tester.TestSubscriber(1)
		address := tester.CoreAddress{Domain: ident.CSDomain, M3UA: netip.MustParseAddrPort("127.0.0.1:2905"), PointCode: 185}
		core := tester.NewIuCore(n, address, 1001)
		ms := tester.NewRNC(n, 1, netip.MustParseAddr("127.0.0.2"), address).NewMS(subscriber)
		ms.Open(ms.Registration())
		connection := core.Accept()
		network := &tester.MM{Network: n, Subscriber: subscriber, Domain: address.Domain, Link: connection}
		network.HearRegistration()
		network.Say(network.Challenge())
		ms.Authenticate()
		connection.Send(core.SecurityModeCommand(network.HearResponse(), true))
		ms.Secure(ranap.KeyStatusNew)
		network.Say(&umts.LocationUpdatingAccept{LAI: ms.Area.LAI()})
		ms.TakeTMSI()
	})
	tester.Equal(t, "the failure at the last step", fmt.Sprint(err), "the message has no identity")
}
