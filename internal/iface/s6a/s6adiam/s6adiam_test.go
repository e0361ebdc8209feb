package s6adiam

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/pgtest"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/tester"
)

const imsi ident.IMSI = "001010000000001"

var plmn = must.Get(ident.ParsePLMN("310/410"))

// rig is an HSS, which users reach over a transport or, without one, directly.
type rig struct {
	*sim.World
	transport diameter.Transport
	store     hss.Config
	hss       *hss.HSS
	host      *sim.Host
	server    *Server
	sent      [][]byte
}

func newRig(tb testing.TB, transport diameter.Transport, db string, settings ...string) *rig {
	r := &rig{World: sim.New(1), transport: transport, store: hss.Config{DB: db, Subscribers: []subscriber.Entry{hss.TestSubscriber()}}}
	must.Do(config.Set(&r.store, "subscribers.0.apn=internet ims", "subscribers.0.ip=10.45.0.9 fd00:45:0:9::1", "subscribers.0.ambr-down=6G"))
	r.OnTCP = func(p *sim.Packet) bool { r.sent = append(r.sent, slices.Clone(p.Payload)); return true }
	r.serve(tb, "127.0.0.1", settings...)
	return r
}

func (r *rig) serve(tb testing.TB, addr string, settings ...string) {
	cfg := DefaultServerConfig()
	must.Do(config.Set(&cfg, append([]string{"listen=" + addr + ":3868", "transports=tcp,sctp", "host=hss" + addr}, settings...)...))
	r.host = r.Host("hss", cfg.Listen.Addr())
	h := must.Get(hss.Start(r.host.Env, r.store))
	tb.Cleanup(func() { h.Stop(func() {}) })
	r.hss, r.server = h, must.Get(Serve(r.host.Env, cfg, h.Client))
}

// user is a serving node.
type user struct {
	s6a.HSS
	world     *sim.World
	name      s6a.MMEName
	kind      s6a.NodeKind
	cancelled []s6a.Cancellation
	resets    int
	// subscription is nil while it does not know the subscriber.
	subscription *s6a.Subscription
}

func (r *rig) user(name string, kind s6a.NodeKind, settings ...string) *user {
	u := &user{HSS: r.hss.Client(), world: r.World, name: s6a.MMEName(name), kind: kind}
	if r.transport != "" {
		cfg := DefaultClientConfig()
		must.Do(config.Set(&cfg, append([]string{"servers=127.0.0.1:3868", "transport=" + string(r.transport)}, settings...)...))
		u.HSS = must.Get(Dial(r.Host(name, netip.MustParseAddr("127.0.0.2")).Env, cfg, name))
	}
	u.SetHandler(u)
	return u
}

func (u *user) CancelLocation(req s6a.CancelLocationRequest) {
	if req.IMSI != imsi {
		panic(fmt.Sprintf("%s got %+v", u.name, req))
	}
	u.cancelled = append(u.cancelled, req.Reason)
}

func (u *user) Reset() { u.resets++ }

func (u *user) InsertSubscriberData(_ ident.IMSI, change func(s6a.Subscription) s6a.Subscription) error {
	if u.subscription == nil {
		return s6a.ErrUnknownSubscriber
	}
	*u.subscription = change(*u.subscription)
	return nil
}

func await[Request, Response any](u *user, method func(Request, func(Response, error)), req Request) (Response, error) {
	return simtest.Call(u.world, 6*time.Second, method, req)
}

func (u *user) vector(imsi ident.IMSI, resync *s6a.Resync) (aka.Vector, error) {
	return await(u, u.AuthenticationInfo, s6a.AuthenticationRequest{IMSI: imsi, Serving: plmn, Resync: resync})
}

func (u *user) update(initial bool) s6a.Subscription {
	return must.Get(await(u, u.UpdateLocation, s6a.UpdateLocationRequest{
		IMSI: imsi, IMEISV: "3534900698733190", Serving: plmn, MME: u.name, Kind: u.kind, InitialAttach: initial,
	}))
}

func (u *user) purge() {
	must.Get(await(u, func(req s6a.PurgeRequest, done func(int, error)) { u.Purge(req, func(err error) { done(0, err) }) },
		s6a.PurgeRequest{IMSI: imsi, MME: u.name, Kind: u.kind}))
}

// contract is what every form of s6a.HSS must do.
var contract = []struct {
	name string
	test func(*testing.T, *rig)
}{
	{"resynchronisation", func(t *testing.T, r *rig) {
		mme, usim := r.user("mme", s6a.MME), tester.TestSubscriber(1).USIM(0x5000)
		v := must.Get(mme.vector(imsi, nil))
		_, err := usim.Authenticate(v.RAND, v.AUTN, plmn)
		stale, _ := errors.AsType[*aka.SyncError](err)
		_, err = mme.vector(imsi, &s6a.Resync{AUTS: stale.AUTS})
		must.FailWith(t, err, s6a.ErrNoVector) // the AUTS is for another RAND
		v = must.Get(mme.vector(imsi, &s6a.Resync{RAND: v.RAND, AUTS: stale.AUTS}))
		if got, err := usim.Authenticate(v.RAND, v.AUTN, plmn); err != nil || got.KASME != v.KASME || !v.XRES.Matches(got.RES.Bytes()) {
			t.Errorf("the USIM disagrees: %v", err)
		}
	}},
	{"quintets in any order", func(t *testing.T, r *rig) {
		var quintets []aka.Quintet
		for _, u := range []*user{r.user("sgsn", s6a.SGSN), r.user("msc", s6a.MSC)} {
			quintets = append(quintets, must.Get(await(u, u.Quintet, s6a.AuthenticationRequest{IMSI: imsi, Serving: plmn, Kind: u.kind})))
		}
		usim := tester.TestSubscriber(1).USIM(0)
		for _, q := range slices.Backward(quintets) {
			if got, err := usim.AuthenticateUMTS(q.RAND, q.AUTN); err != nil || got.CK != q.CK || got.IK != q.IK || !q.XRES.Matches(got.RES.Bytes()) {
				t.Errorf("the USIM disagrees: %v", err)
			}
		}
	}},
	{"unknown subscriber", func(t *testing.T, r *rig) {
		_, err := r.user("mme", s6a.MME).vector("001019999999999", nil)
		must.FailWith(t, err, s6a.ErrUnknownSubscriber)
	}},
	{"subscription", func(t *testing.T, r *rig) {
		got := r.user("mme", s6a.MME).update(true)
		r.transport = ""
		if want := r.user("sgsn", s6a.SGSN).update(false); !reflect.DeepEqual(got, want) || len(got.APNs) != 2 || got.AMBR.Downlink != 6e9 || !got.APNs[0].Static.IPv6.IsValid() {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	}},
	{"one node of each kind", func(t *testing.T, r *rig) {
		a, b, sgsn, msc, msc2 := r.user("a", s6a.MME), r.user("b", s6a.MME), r.user("sgsn", s6a.SGSN), r.user("msc", s6a.MSC), r.user("msc2", s6a.MSC)
		a.update(true)
		msc.update(true)
		sgsn.update(false)
		b.update(false)
		msc2.update(false)
		sgsn.update(true)
		sgsn.purge()
		msc2.purge()
		a.update(true)
		b.purge() // not the serving node's
		got := fmt.Sprintf("%d", [][]s6a.Cancellation{a.cancelled, b.cancelled, sgsn.cancelled, msc.cancelled, msc2.cancelled})
		if got != "[[0] [4] [] [1] []]" || r.hss.Status().Registered != 1 {
			t.Errorf("cancellations %s; %+v", got, r.hss.Status())
		}
	}},
}

func TestEmbeddedAndRemote(t *testing.T) {
	for name, transport := range map[string]diameter.Transport{"embedded": "", "tcp": diameter.TCP, "sctp": diameter.SCTP} {
		for _, c := range contract {
			t.Run(name+"/"+c.name, func(t *testing.T) { c.test(t, newRig(t, transport, "")) })
		}
	}
}

func TestWiresharkReadsEveryMessage(t *testing.T) {
	var messages [][]byte
	for _, c := range contract {
		r := newRig(t, diameter.TCP, "")
		c.test(t, r)
		r.Loop.RunFor(time.Minute)
		r.server.Stop(func() {})
		messages = append(messages, r.sent...)
	}
	tree := strings.Join(tsharktest.Dissect(t, "diameter", messages), "\n")
	tsharktest.Check(t, tree)
	must.Contain(t, "what Wireshark shows", tree,
		"Capabilities-Exchange", "Device-Watchdog", "Disconnect-Peer", "3GPP-Purge-UE", "3GPP-Cancel-Location", "INITIAL_ATTACH_PROCEDURE",
		"Re-Synchronization-Info", "E-UTRAN-Vector", "Confidentiality-Key", "DIAMETER_ERROR_USER_UNKNOWN", "AUTHENTICATION_DATA_UNAVAILABLE",
		"(310)", "(410)", "IMEI: 35349006987331", "Service-Selection: ims", "10.45.0.9", "fd00:45:0:9::1", "PDN-Type: IPv4v6", "PRE-EMPTION_CAPABILITY_DISABLED",
		"Extended-Max-Requested-BW-DL: 6000000", "\n    AVP: Subscribed-Periodic-RAU-TAU-Timer(1619)",
	)
}

func TestOnlyConfiguredPeersGetVectors(t *testing.T) {
	for peers, served := range map[string]bool{
		"peers.0.address=127.0.0.2":                          true,
		"peers.0.address=127.0.0.3":                          false,
		"peers.0.host=MME.epc.mnc001.mcc001.3gppnetwork.org": true,
		"peers.0.host=other.example":                         false,
	} {
		r := newRig(t, diameter.TCP, "", peers)
		if _, err := r.user("mme", s6a.MME).vector(imsi, nil); served != (err == nil) || served != (len(r.Events.Find("mme", "diameter-refused")) == 0) {
			t.Errorf("%s: %v\n%v", peers, err, r.Events)
		}
	}
}

func TestWatchdogDropsASilentServerAndTheClientReturns(t *testing.T) {
	r := newRig(t, diameter.TCP, "")
	mme := r.user("mme", s6a.MME)
	if r.Await(10*time.Minute, "mme", "diameter-down") {
		t.Fatal("an idle connection was dropped")
	}
	r.OnTCP = func(*sim.Packet) bool { return false }
	if _, err := mme.vector(imsi, nil); !errors.Is(err, s6a.ErrUnavailable) || !r.Await(90*time.Second, "mme", "diameter-down") {
		t.Fatalf("%v\n%v", err, r.Events)
	}
	r.OnTCP = nil
	r.Await(time.Minute, "mme", "diameter-up")
	must.Get(mme.vector(imsi, nil))
}

func TestStopWaitsBrieflyForTheDisconnectAnswer(t *testing.T) {
	for _, answers := range []bool{true, false} {
		r := newRig(t, diameter.TCP, "")
		must.Get(r.user("mme", s6a.MME).vector(imsi, nil))
		messages, stops, began := 0, 0, r.Loop.Now()
		r.OnTCP = func(*sim.Packet) bool { messages++; return answers }
		r.server.Stop(func() {
			waited := r.Loop.Now().Sub(began)
			stops++
			if answers && (messages != 2 || waited >= time.Second) || !answers && waited != time.Second {
				t.Errorf("answers %v: stopped after %v and %d messages", answers, waited, messages)
			}
		})
		r.Loop.RunFor(time.Minute)
		if stops != 1 {
			t.Errorf("answers %v: stopped %d times", answers, stops)
		}
	}
}

// eachShared gives the path or URL of each kind of store that processes can share.
func eachShared(t *testing.T, test func(t *testing.T, db string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "db")) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.New(t).NewDatabase(t)) })
}

func TestServersThatShareAStore(t *testing.T) {
	eachShared(t, func(t *testing.T, db string) {
		r := newRig(t, diameter.TCP, db)
		first := r.host
		r.serve(t, "127.0.0.5")
		a, b := r.user("a", s6a.MME), r.user("b", s6a.MME, "servers=127.0.0.5:3868")
		a.update(true)
		b.update(false)
		if len(a.cancelled) != 1 || len(b.cancelled) != 0 {
			t.Errorf("a got %v and b %v", a.cancelled, b.cancelled)
		}
		// A request that is under way when its server dies goes to the other.
		both := r.user("c", s6a.MME, "servers=127.0.0.1:3868,127.0.0.5:3868")
		r.Loop.RunFor(time.Second)
		r.OnTCP = func(p *sim.Packet) bool {
			r.OnTCP = nil
			r.Loop.Post(map[string]*sim.Host{"127.0.0.1": first, "127.0.0.5": r.host}[p.To.Addr().String()].Kill)
			return false
		}
		must.Get(both.vector(imsi, nil))
	})
}

// FuzzPeers changes one message of a conversation, in either direction.
func FuzzPeers(f *testing.F) {
	for i := range 8 {
		f.Add(uint8(i), uint16(4+20*i), []byte{0x80, 0, 1, 0x3c})
	}
	f.Fuzz(func(t *testing.T, which uint8, at uint16, patch []byte) {
		r := newRig(t, diameter.TCP, "")
		r.OnTCP = func(p *sim.Packet) bool {
			if which--; which == 255 {
				copy(p.Payload[int(at)%len(p.Payload):], patch)
			}
			return true
		}
		u := r.user("mme", s6a.MME)
		u.SetHandler(ignore{u})
		_, _ = u.vector(imsi, &s6a.Resync{})
		_, _ = u.vector(imsi, nil)
		_, _ = await(u, u.UpdateLocation, s6a.UpdateLocationRequest{IMSI: imsi, Serving: plmn, MME: "mme", IMEISV: "3534900698733190"})
		r.OnTCP = nil
		must.Get(r.user("other", s6a.MME).vector(imsi, nil)) // the server still serves others
	})
}

type ignore struct{ *user }

func (ignore) CancelLocation(s6a.CancelLocationRequest) {}
