package iucore_test

import (
	"errors"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/shared/iucore"
	. "github.com/keyhop/keyhop/internal/testkit/iutest"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/tester"
)

func connected(b *Bed, number int, via *tester.RNC) *tester.MS {
	p := b.TestMS(number)
	p.FollowOn, p.Via = true, via
	return p.Register()
}

func TestResetEndsOnlyThatRNCsConnections(t *testing.T) {
	Domains(t, func(b *Bed) {
		first, second, elsewhere := connected(b, 1, b.RNC), connected(b, 2, b.RNC), connected(b, 3, b.NewRNC(2))
		b.Settle()
		b.Send(&ranap.ResetResource{CNDomainIndicator: iu.Domain(b.Domain), Cause: iu.NormalRelease(),
			IuSigConIdList: ranap.ResetResourceList{{IuSigConIdItem: ranap.ResetResourceItem{IuSigConId: first.ID}}}})
		tester.Expect[*ranap.ResetResourceAcknowledge](b.RNC)
		b.Alike("closed", []bool{first.Closed, second.Closed, elsewhere.Closed}, []bool{true, false, false})
		b.Reset()
		b.Alike("closed", []bool{second.Closed, elsewhere.Closed}, []bool{true, false})
		b.Gauge("registered_ues", 3)

		wait := b.Ctl("reset")
		for _, r := range []*tester.RNC{b.RNC, elsewhere.Via} {
			r.Send(&ranap.ResetAcknowledge{CNDomainIndicator: tester.Expect[*ranap.Reset](r).CNDomainIndicator})
		}
		b.Must(wait())
		b.Gauge("iu_connections", 0)
		b.Dissects("ResetResourceAcknowledge")
	})
}

func TestNewConnectionReplacesTheOld(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		old := p.IuConnection
		b.Settle()
		p.Resume(p.ServiceRequest())
		old.Released()
		b.Gauge("iu_connections", 1)
		b.Wait(10 * time.Second) // the announced request never comes
		p.Released()
	})
}

func TestFaultyRANAP(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.SendBytes([]byte{0xff})
		b.Alike("the cause", *tester.Expect[*ranap.ErrorIndication](b.RNC).Cause.Protocol, ranap.CauseProtocolTransferSyntaxError)
		b.SendBytes([]byte{0, 200, 0, 1, 0})
		b.Alike("the procedure", *tester.Expect[*ranap.ErrorIndication](b.RNC).CriticalityDiagnostics.ProcedureCode, 200)
		b.Send(&ranap.Reset{Cause: iu.NormalRelease(), CNDomainIndicator: iu.Domain(1 - b.Domain)})
		tester.Expect[*ranap.ErrorIndication](b.RNC)
		b.Send(&ranap.ErrorIndication{})
		b.Quiet()

		silent := b.Connect(nil)
		p := registering(b, 1)
		p.Authenticate()
		b.Wait(time.Minute) // the RNC answers neither the security mode command nor the release
		b.Alike("closed", []bool{silent.Closed, p.Closed}, []bool{true, true})
		b.Gauge("iu_connections", 0)
		b.Dissects("ErrorIndication")
	})
}

func TestAnUnauthenticatedUECannotAskForEver(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := registering(b, 1)
		for i := range 8 {
			p.Challenged()
			p.FollowOn = i%2 == 0
			p.Say(p.Registration())
		}
		p.Released()
	})
}

func TestMoveToAnotherNodeCancelsTheLocation(t *testing.T) {
	Domains(t, func(b *Bed) {
		p := connected(b, 1, b.RNC)
		kind := map[ident.CNDomain]s6a.NodeKind{ident.CSDomain: s6a.MSC, ident.PSDomain: s6a.SGSN}[b.Domain]
		b.HSS.Client().UpdateLocation(s6a.UpdateLocationRequest{IMSI: p.IMSI, MME: "other", Kind: kind}, func(_ s6a.Subscription, err error) { b.Must(err) })
		p.Released()
		b.Logged("detached", "by=hss")
		b.Gauge("detached_ues", 0)
	})
}

func TestStopEndsCommands(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.TestMS(1).Register()
		connected(b, 2, b.RNC)
		waits := []func() error{b.Ctl("page", "imsi=001010000000001"), b.Ctl("rekey", "imsi=001010000000002"), b.Ctl("rekey", "imsi=001010000000002")}
		b.Settle()
		b.Node.Stop(func() {})
		for _, wait := range waits {
			b.Alike("the error is the stop", errors.Is(wait(), iucore.ErrStopped), true)
		}
		b.Gauge("procedures", 0)
	})
}

func TestThreeDigitMNC(t *testing.T) {
	Domains(t, func(b *Bed) {
		b.TestMS(1).Register()
		b.Received = nil
		b.Ctl("page")
		b.Settle()
		b.Dissects("(MCC): United States (310)", "(410)", "IMSI: 001010000000001")
	}, "plmn=310/410")
}

// The Initial UE Messages that Osmocom's cores accepted get the same answers here.
func TestRequestsThatOsmocomAnswered(t *testing.T) {
	captured := tsharktest.Octets(t, shareddata.Path(t, "captures/osmocom-iu.pcap"), "ranap")
	answered := 0
	for _, data := range captured {
		msg, _ := ranap.Decode(data)
		if initial, ok := msg.(*ranap.InitialUEMessage); ok {
			area := iu.ReadLAI(initial.LAI)
			b := New(t, ident.CNDomain(initial.CNDomainIndicator), "plmn="+area.PLMN.String(), "lacs="+strconv.Itoa(int(area.LAC)))
			p := b.TestMS(1)
			p.IuConnection = b.Connect(data)
			p.Challenged()
			answered++
		}
	}
	tester.Equal(t, "the requests answered, of which each domain has one", answered, 2)
}

func TestNSAPAddress(t *testing.T) {
	nsap := append([]byte{0x35, 0, 1, 192, 0, 2, 7}, make([]byte, 13)...)
	if got, err := iu.ReadAddress(ranap.TransportLayerAddress{Bytes: nsap, BitLength: 160}); got != netip.MustParseAddr("192.0.2.7") {
		t.Errorf("got %v, %v", got, err)
	}
}
