package mme

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/gw"
	"github.com/keyhop/keyhop/internal/nf/hss"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
)

// patience is longer than any procedure's timers and shorter than any idle timer.
const patience = 2 * time.Minute

// bed is an MME with the real HSS and gateway. A test plays the eNBs and UEs, message by message.
type bed struct {
	testing.TB
	world   *sim.World
	host    *sim.Host
	mme     *MME
	gateway *gw.Gateway
	audit   security.Recorder
	enbs    int
}

func newBed(tb testing.TB, settings ...string) *bed { return newBedWith(tb, nil, settings...) }

// newBedWith lets wrap stand between the MME and its HSS.
func newBedWith(tb testing.TB, wrap func(*bed, s6a.HSS) s6a.HSS, settings ...string) *bed {
	tb.Helper()
	cfg := DefaultConfig()
	cfg.TACs = []ident.TAC{1, 2}
	b := &bed{TB: tb, world: sim.New(1)}
	b.must(config.Set(&cfg, settings...))
	b.host = b.world.Host("mme", cfg.S1.Addr())
	b.host.Env.Audit = b.audit.Record

	subscribers := hss.TestSubscriber()
	subscribers.Count = 3
	if _, measuring := tb.(*testing.B); measuring {
		subscribers.Count = benchmarkUEs
		b.host.Env.Audit, b.host.Env.Keys, b.host.Env.Log = nil, nil, slog.New(slog.DiscardHandler)
	}
	store, err := hss.Start(b.host.Env, hss.Config{Subscribers: []subscriber.Entry{subscribers}})
	b.must(err)
	gateway := gw.DefaultConfig()
	gateway.APNs[0].DNS = []netip.Addr{netip.MustParseAddr("192.0.2.53")}
	gateway.APNs = append(gateway.APNs, gw.APNConfig{Name: "ims", IPv4: netip.MustParsePrefix("10.46.0.0/24")})
	b.gateway, err = gw.Start(b.host.Env, gateway)
	b.must(err)
	var home s6a.HSS = store
	if wrap != nil {
		home = wrap(b, store)
	}
	b.mme, err = Start(b.host.Env, cfg, home, b.gateway)
	b.must(err)
	tb.Cleanup(func() {
		if err := b.audit.Err(); err != nil {
			tb.Error(err)
		}
		if bad := b.world.Events.Find("", "discarded", "reason=unencodable"); len(bad) > 0 {
			tb.Errorf("the MME made a message that does not encode: %v", bad)
		}
		if tb.Failed() {
			tb.Logf("events:\n%v", b.world.Events)
		}
		store.Stop(func() {})
	})
	return b
}

func (b *bed) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func equal[T comparable](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// settle runs long enough for all that is in flight, and too short for any timer.
func (b *bed) settle() { b.world.Loop.RunFor(20 * time.Millisecond) }

// logged returns the latest matching event, waiting for a first one.
func (b *bed) logged(name string, fields ...string) sim.Event {
	b.Helper()
	b.settle()
	if len(b.world.Events.Find("", name, fields...)) == 0 && !b.world.Await(patience, "", name, fields...) {
		b.Fatalf("no event %s %v", name, fields)
	}
	found := b.world.Events.Find("", name, fields...)
	return found[len(found)-1]
}

// explains checks that an event's cause has the given words.
func (b *bed) explains(name, words string) {
	b.Helper()
	if cause := b.logged(name).Get("cause"); !strings.Contains(cause, words) {
		b.Fatalf("%s has the cause %q, which lacks %q", name, cause, words)
	}
}

// ctl starts a command; the function that it returns waits for the reply.
func (b *bed) ctl(name string, words ...string) func() error {
	b.Helper()
	commands := b.mme.Commands()
	command := commands[slices.IndexFunc(commands, func(c node.Command) bool { return c.Name == name })]
	params := command.NewParams()
	b.must(config.Set(params, words...))
	var replies []error
	command.Run(params, func(_ any, err error) { replies = append(replies, err) })
	return func() error {
		b.Helper()
		b.world.Loop.RunUntil(patience, func() bool { return len(replies) > 0 })
		equal(b, "the number of replies to "+name, len(replies), 1)
		return replies[0]
	}
}

func (b *bed) status(p *phone) UEStatus {
	b.Helper()
	b.settle()
	rows, err := b.mme.listUEs(UEParams{p.imsi})
	b.must(err)
	return rows[0]
}

func (b *bed) gauge(name string, want int) {
	b.Helper()
	b.settle()
	got, ok := b.mme.Gauges()[name]
	if !ok {
		got, ok = b.gateway.Gauges()[name]
	}
	if !ok || got != want {
		b.Fatalf("gauge %s is %d (present: %v), want %d", name, got, ok, want)
	}
}

// drains checks that nothing is left once every peer has been silent for long enough.
func (b *bed) drains() {
	b.Helper()
	for _, e := range b.mme.sortedENBs() {
		e.association.Abort()
	}
	b.world.Loop.RunFor(4 * time.Hour)
	for _, gauges := range []map[string]int{b.mme.Gauges(), b.gateway.Gauges(), {"gutis": len(b.mme.byTMSI), "areas": len(b.mme.byArea), "timers": b.world.Loop.Timers()}} {
		for name, size := range gauges {
			if size != 0 && name != "enbs" {
				b.Errorf("%s is %d at the end", name, size)
			}
		}
	}
}

// downlinkPacket has the data network send the UE a packet.
func (b *bed) downlinkPacket(p *phone) {
	packet := make([]byte, 28)
	copy(packet, []byte{0x45, 0, 0, 28, 0, 0, 0, 0, 64, ippacket.UDP, 0, 0, 192, 0, 2, 1})
	copy(packet[16:], p.address.AsSlice())
	b.host.TUNs["keyhop-gw"].Inject(packet)
}

// gatewaySendsTo returns the address to which the first UE's default bearer points.
func (b *bed) gatewaySendsTo() netip.Addr {
	b.settle()
	return b.gateway.Sessions()[0].Bearers[0].Downlink.Addr
}

// station is a scripted eNB.
type station struct {
	*bed
	id          ident.ENBID
	tac         ident.TAC
	addr        netip.Addr
	association node.Association
	down        bool
	inbox       []s1ap.Message
	streams     []uint16 // of all that it has received
	lastUEID    s1ap.ENBUES1APID
}

func (s *station) Up(a node.Association) {
	if s.association == nil { // a test that wants to come back makes a new station
		s.association = a
	} else {
		s.association = nil
	}
}

func (s *station) Down(node.Association, error) { s.down = true }

func (s *station) Receive(_ node.Association, stream uint16, pdu []byte) {
	msg, err := s1ap.Decode(pdu)
	if err != nil {
		s.Errorf("the MME sent %x: %v", pdu, err)
		return
	}
	s.inbox, s.streams = append(s.inbox, msg), append(s.streams, stream)
}

// dial opens an association without S1 Setup.
func (b *bed) dial() *station {
	b.enbs++
	s := &station{bed: b, id: ident.ENBID(b.enbs), tac: 1, addr: netip.AddrFrom4([4]byte{127, 0, 1, byte(b.enbs)})}
	_, err := b.world.Host(fmt.Sprint("enb", b.enbs), s.addr).DialSCTP(s.addr, b.mme.cfg.S1, node.PPIDS1AP, s)
	b.must(err)
	b.settle()
	return s
}

func (b *bed) enb(tac ident.TAC) *station {
	b.Helper()
	s := b.dial()
	s.tac = tac
	s.send(s.setupRequest())
	expect[*s1ap.S1SetupResponse](s)
	return s
}

func (s *station) global() s1ap.GlobalENBID { return s1.GlobalENBID(s.mme.cfg.PLMN, s.id) }
func (s *station) tai() s1ap.TAI            { return s1.TAI(ident.TAI{PLMN: s.mme.cfg.PLMN, TAC: s.tac}) }
func (s *station) cell() s1ap.EUTRANCGI {
	return s1.ECGI(ident.ECGI{PLMN: s.mme.cfg.PLMN, Cell: s.id.Cell(1)})
}

func (s *station) setupRequest() *s1ap.S1SetupRequest {
	return &s1ap.S1SetupRequest{
		GlobalENBID:  s.global(),
		SupportedTAs: s1ap.SupportedTAs{{TAC: s1.TAC(s.tac), BroadcastPLMNs: s1ap.BPLMNs{s1.PLMN(s.mme.cfg.PLMN)}}},
	}
}

func (s *station) encode(msg s1ap.Message) []byte {
	s.Helper()
	pdu, err := s1ap.Append(nil, msg)
	s.must(err)
	return pdu
}

func (s *station) send(msg s1ap.Message) {
	s.Helper()
	s.association.Send(0, s.encode(msg))
}

// expect waits for the next message from the MME, which must be a T.
func expect[T s1ap.Message](s *station) T {
	s.Helper()
	var want T
	if !s.world.Loop.RunUntil(patience, func() bool { return len(s.inbox) > 0 }) {
		s.Fatalf("eNB %d got no %T", s.id, want)
	}
	msg, ok := s.inbox[0].(T)
	if !ok {
		s.Fatalf("eNB %d got %T %+v, want %T", s.id, s.inbox[0], s.inbox[0], want)
	}
	s.inbox = s.inbox[1:]
	return msg
}

// quiet checks that the MME has nothing more to say.
func (s *station) quiet() {
	s.Helper()
	if s.settle(); len(s.inbox) > 0 {
		s.Fatalf("eNB %d got an unexpected %T %+v", s.id, s.inbox[0], s.inbox[0])
	}
}

// link is a scripted eNB's end of an S1 connection.
type link struct {
	*station
	mmeID s1ap.MMEUES1APID
	enbID s1ap.ENBUES1APID
}

func (s *station) newLink() *link {
	s.lastUEID++
	return &link{station: s, enbID: s.lastUEID}
}

func (l *link) tunnel(id s1ap.ERABID) gtpu.Endpoint {
	return gtpu.Endpoint{Addr: l.addr, TEID: ident.TEID(l.enbID)<<4 | ident.TEID(id)}
}

// released takes a UE Context Release Command and confirms it.
func (l *link) released() string {
	l.Helper()
	command := expect[*s1ap.UEContextReleaseCommand](l.station)
	if pair := command.UES1APIDs.UES1APIDPair; pair != nil {
		equal(l, "the released eNB UE S1AP ID", pair.ENBUES1APID, l.enbID)
		l.mmeID = pair.MMEUES1APID
	}
	l.send(&s1ap.UEContextReleaseComplete{MMEUES1APID: l.mmeID, ENBUES1APID: l.enbID})
	l.settle()
	return s1.CauseText(command.Cause)
}
