package simlab_test

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/provision"
	"github.com/keyhop/keyhop/internal/lab/simlab"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// editableStore returns the path of a store with the test subscriber, and what `keyhop sub set` does to it.
func editableStore(t *testing.T) (path string, set func(provision.Edit)) {
	path = filepath.Join(t.TempDir(), "db")
	store := must.Get(subscriber.Open(path))
	t.Cleanup(func() { store.Close() })
	must.Get(store.Put(subscriber.Refuse, must.Get(hss.TestSubscriber().Expand())...))
	return path, func(edit provision.Edit) { must.Get(store.Change(edit, hss.TestSubscriber().IMSI)) }
}

// granted is what the UE and the gateway both list of a PDN connection.
type granted struct {
	IPv4    string
	AMBR    eps.AMBR
	Bearers []struct {
		EBI int
		eps.QoS
		Filters []string
	}
}

// granted returns the UE's first PDN connection, which the gateway must see alike.
func (r rig) granted(gateway *simlab.Node) granted {
	r.t.Helper()
	r.Loop.RunFor(20 * time.Second)
	atUE, atGateway := simlab.Ask[[]struct{ PDNs []granted }](r.UE, "ues")[0].PDNs, simlab.Ask[[]granted](gateway, "sessions")
	if fmt.Sprint(atUE) != fmt.Sprint(atGateway) {
		r.fatal("the UE has %+v, and the gateway %+v", atUE, atGateway)
	}
	r.agree()
	return atUE[0]
}

// eachCore plays with an embedded HSS and gateway on even seeds, and with daemons on odd ones.
func eachCore(t *testing.T, seeds int, play func(r rig, gateway *simlab.Node, set func(provision.Edit))) {
	eachSeed(t, seeds, func(seed uint64) {
		path, set := editableStore(t)
		if seed%2 == 0 {
			r := attached(t, seed, 2, "mme.db="+path, "mme.gateway.grant.qci=1")
			play(r, r.MME, set)
			r.MME.Stop(func() {})
			return
		}
		s := startSplit(t, seed, 2, "hss.db="+path, "gw.grant.qci=1")
		s.attach()
		play(s.rig, s.gw, set)
		s.hss.Stop(func() {})
	})
}

func TestAChangeInTheStoreReachesTheUE(t *testing.T) {
	eachCore(t, 12, func(r rig, gateway *simlab.Node, set func(provision.Edit)) {
		for i, meanwhile := range []string{"", "mme release", "handover via=x2", "handover via=s1", "mme rekey"} {
			qci, rate := uint8(5+i%4), uint64(i+1)*1e7
			set(provision.Edit{"qci": fmt.Sprint(qci), "ambr-down": fmt.Sprint(rate)})
			if r.Await(2*time.Second, "mme", "subscription-changed") && meanwhile != "" {
				r.pause(8 * time.Millisecond)
				if meanwhile[0] == 'h' {
					meanwhile = fmt.Sprintf("%s %s pci=%d", r.serving().Name, meanwhile, 3-r.ue().RRC.PCI%100)
				}
				_ = r.Wait(r.Give(meanwhile)) // it may be refused
				r.Loop.RunFor(time.Second)
				r.ping()
			}
			if got := r.granted(gateway); got.Bearers[0].QCI != qci || got.AMBR.Downlink != rate {
				r.fatal("with %q, the UE has %+v", meanwhile, got)
			}
		}
		r.do(r.MME, "release")
		set(provision.Edit{"ambr-up": "20M"})
		must.Equal(t, "an idle UE's rate", r.granted(gateway).AMBR.Uplink, 20e6)
		r.expect(1, "ue", "attached")

		set(provision.Edit{"ip": "10.45.0.99"})
		must.Equal(t, "the address", r.granted(gateway).IPv4, "10.45.0.99")
		set(provision.Edit{"barring": "data"})
		r.await("mme", "subscription-denied")
		r.Loop.RunFor(20 * time.Second)
		must.Equal(t, "a barred UE's sessions", gateway.Gauges()["gateway_sessions"], 0)
	})
}

func TestBearersAreModifiedFromEitherSide(t *testing.T) {
	eachCore(t, 2, func(r rig, gateway *simlab.Node, _ func(provision.Edit)) {
		r.do(r.MME, "release")
		r.refuses(r.UE, "request-bearer qci=5 filter=udp", "a class was granted that is neither subscribed nor set")
		r.do(r.UE, "request-bearer qci=1 gbr=64000 filter=icmp,udp")
		must.Equal(t, "the rate", r.granted(gateway).Bearers[1].GuaranteedUplink, 64e3)
		r.refuses(r.UE, "modify-bearer gbr=512000", "a rate above the grant was given")
		r.do(r.UE, "modify-bearer gbr=128000 filter=tcp")
		must.Equal(t, "the filters", len(r.granted(gateway).Bearers[1].Filters), 3)
		r.do(r.MME, "release")
		r.do(gateway, "modify-bearer ebi=6 gbr=512k filter=icmp ambr-up=50M")
		must.Equal(t, "the rate", r.granted(gateway).Bearers[1].MaxDownlink, 512e3)
		r.do(r.UE, "release-bearer")
		must.Equal(t, "the bearers", len(r.granted(gateway).Bearers), 1)
		r.do(r.MME, "add-bearer qci=5 filter=udp")
		r.refuses(r.UE, "modify-bearer filter=tcp", "the UE has put its own flow on the network's bearer")
		r.do(r.UE, "release-bearer")
		must.Equal(t, "the bearers", len(r.granted(gateway).Bearers), 1)
	})
}

func TestANewRateHoldsInUMTSAndIsToldInLTE(t *testing.T) {
	t.Parallel()
	path, set := editableStore(t)
	r := attachedToBoth(t, 1, "hss.db="+path)
	r.play("enb handover psc=1")
	set(provision.Edit{"ambr-down": "20M"})
	r.await("sgsn", "pdp-modified")
	must.Equal(t, "the gateway's rate", simlab.Ask[[]granted](r.Gateway, "sessions")[0].AMBR.Downlink, 20e6)
	r.play("rnc handover pci=1")
	r.Loop.RunFor(10 * time.Second)
	must.Equal(t, "the UE's rate", simlab.Ask[[]struct{ PDNs []granted }](r.UE, "ues")[0].PDNs[0].AMBR.Downlink, 20e6)
	r.HSS.Stop(func() {})
}

func TestAUEThatAnswersLateEndsUpLikeTheGateway(t *testing.T) {
	eachCore(t, 2, func(r rig, gateway *simlab.Node, set func(provision.Edit)) {
		for _, change := range []func(){
			func() { r.Give(gateway.Name + " modify-bearer qci=7") },
			func() { set(provision.Edit{"qci": "8"}) },
		} {
			r.do(r.MME, "release")
			r.OnSCTP = func(p *sim.Packet) bool { return p.PPID != node.PPIDS1AP } // Paging is lost.
			change()
			r.Loop.RunFor(8500 * time.Millisecond)
			r.OnSCTP = nil
			r.granted(gateway)
		}
		must.Equal(t, "the class", r.granted(gateway).Bearers[0].QCI, 8)
	})
}
