package umtsnas

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/mechanism/detachauth"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/utran"
)

const (
	testIMSI ident.IMSI = "001010000000001"
	cs, ps              = ident.CSDomain, ident.PSDomain
)

var (
	homeArea  = ident.RAI{PLMN: ident.TestPLMN(), LAC: 1, RAC: 1}
	otherArea = ident.RAI{PLMN: ident.TestPLMN(), LAC: 2, RAC: 1}
	ueAddress = netip.MustParseAddr("10.45.0.2")
	gateway   = netip.MustParseAddr("10.45.0.1")
	testKeys  = milenage("465b5ce8b199b49faa5f0a2ee238a6bc", "cd63cb71954a9f4e48a5994e37a02baf")
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func milenage(k, opc string) aka.Algorithm {
	return must(aka.NewMilenage(must(security.ParseKey[security.K](k)), must(security.ParseKey[security.OPc](opc))))
}

// fakeAccess is an access stratum that the test drives.
type fakeAccess struct {
	r       *rig
	cell    utra.Cell // zero for none
	domains [2]fakeDomain
	packets [][]byte
	// deaf makes the cell acknowledge nothing.
	deaf, unciphered bool
}

type fakeDomain struct {
	identity *utra.Identity
	keys     utran.KeySet
	// connection is not nil while there is one.
	connection *int
	cause      utra.Cause
	secured    bool
	bearers    []ident.NSAPI
	sent       [][]byte
}

func (a *fakeAccess) Cell() (utra.Cell, bool)                         { return a.cell, a.cell != utra.Cell{} }
func (a *fakeAccess) SetIdentity(d ident.CNDomain, id *utra.Identity) { a.domains[d].identity = id }
func (a *fakeAccess) SetKeys(d ident.CNDomain, keys utran.KeySet)     { a.domains[d].keys = keys }
func (a *fakeAccess) Keys(d ident.CNDomain) utran.KeySet              { return a.domains[d].keys }
func (a *fakeAccess) StoredKeys(d ident.CNDomain) utran.KeySet        { return a.domains[d].keys }
func (a *fakeAccess) Bearers(d ident.CNDomain) []ident.NSAPI          { return a.domains[d].bearers }
func (a *fakeAccess) Ciphered(d ident.CNDomain) bool                  { return a.domains[d].secured && !a.unciphered }
func (a *fakeAccess) up(d ident.CNDomain) bool                        { return a.domains[d].connection != nil }

func (a *fakeAccess) SwitchOff() {
	a.Disconnect(cs)
	a.Disconnect(ps)
}

func (a *fakeAccess) Disconnect(d ident.CNDomain) {
	f := &a.domains[d]
	f.connection, f.secured, f.bearers = nil, false, nil
}

func (a *fakeAccess) Connect(d ident.CNDomain, cause utra.Cause, pdu []byte) {
	if a.up(d) {
		a.r.t.Errorf("Connect in %v, which has a connection", d)
	}
	f, ue, connection := &a.domains[d], a.r.ue, new(int)
	f.connection, f.cause = connection, cause
	a.SendNAS(d, pdu)
	a.r.world.Loop.Post(func() {
		if f.connection == connection && !a.deaf {
			ue.Connected(d)
		}
	})
}

func (a *fakeAccess) SendNAS(d ident.CNDomain, pdu []byte) {
	if !a.up(d) {
		a.r.t.Errorf("SendNAS in %v, which has no connection", d)
	}
	if a.r.onSend != nil {
		a.r.onSend(pdu)
	}
	a.domains[d].sent = append(a.domains[d].sent, pdu)
}

func (a *fakeAccess) Flush(done func()) {
	if !a.deaf {
		a.r.world.Loop.Post(done)
	}
}

func (a *fakeAccess) SendPacket(bearer ident.NSAPI, packet []byte) bool {
	if !slices.Contains(a.domains[ps].bearers, bearer) {
		return false
	}
	a.packets = append(a.packets, slices.Clone(packet))
	return true
}

// rig is one UE, with the test as its MSC and SGSN.
type rig struct {
	t           testing.TB
	world       *sim.World
	host        *sim.Host
	cfg         domain.Config
	termination mobility.Termination
	ue          *UE
	as          *fakeAccess
	// onSend, if set, sees each uplink message.
	onSend func(pdu []byte)

	// The state file.
	file     []byte
	usim     aka.USIMState
	diskFull bool

	// The network's side.
	sqn     aka.SQN
	vectors [2]aka.Quintet
	ksi     [2]umts.CKSN
	tmsi    [2]ident.TMSI
	// context is the UE's request for the last PDP context.
	context *umts.ActivatePDPContextRequest
}

func newRig(t testing.TB, configure ...func(*rig)) *rig {
	r := &rig{
		t: t, world: sim.New(1), cfg: domain.DefaultConfig(), file: []byte("{}"), usim: aka.NewUSIM(testKeys, 0).State(),
		as: &fakeAccess{cell: utra.Cell{RAI: homeArea, CS: true, PS: true, IMSIAttach: true}}, tmsi: [2]ident.TMSI{0x100, 0xc0000100},
	}
	for _, f := range configure {
		f(r)
	}
	r.boot()
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("\n" + r.world.Events.String())
		}
	})
	return r
}

// boot starts a UE from the state file, as after a kill of the one before.
func (r *rig) boot() {
	if r.host != nil {
		r.host.Kill()
	}
	r.host = r.world.Host("ue", netip.MustParseAddr("127.0.0.1"))
	r.as = &fakeAccess{r: r, cell: r.as.cell, unciphered: r.as.unciphered}
	as, usim := r.as, aka.NewUSIM(testKeys, 0)
	r.ue = New(mobility.Equipment{
		Env: r.host.Env, Termination: r.termination, IMSI: testIMSI, IMEISV: "0010100000000101", USIM: usim,
		IP:    &iphost.Host{Env: r.host.Env, IMSI: testIMSI, Device: "ue0"},
		Admit: func(start func()) { r.world.Loop.Post(start) },
		Save: func(done func(error)) {
			file, state := must(json.Marshal(r.ue.Stored())), usim.State()
			r.world.Loop.Post(func() {
				switch {
				case r.as != as:
				case r.diskFull:
					done(errors.New("disk full"))
				default:
					r.file, r.usim = file, state
					done(nil)
				}
			})
		},
	}, domain.Shared{Config: &r.cfg, PDNType: iphost.IPv4})
	var stored Record
	if err := errors.Join(usim.Restore(r.usim), json.Unmarshal(r.file, &stored), r.ue.Bind(as, stored)); err != nil {
		r.t.Fatal(err)
	}
	r.ue.CellChanged()
}

func (r *rig) wait(d time.Duration) { r.world.Loop.RunFor(d) }
func (r *rig) settle()              { r.wait(0) }

func only(d ident.CNDomain) []ident.CNDomain { return []ident.CNDomain{d} }

func domainOf(m umts.Message) ident.CNDomain {
	if p := m.MessageType().Protocol(); p == umts.GMM || p == umts.SM {
		return ps
	}
	return cs
}

// answer records the end of a command.
type answer struct {
	calls int
	err   error
}

func (a *answer) done(err error) { a.calls, a.err = a.calls+1, err }

// wantAnswer wants success if words is empty.
func (r *rig) wantAnswer(a *answer, words string) {
	r.t.Helper()
	r.settle()
	if a.calls != 1 || (a.err == nil) != (words == "") || a.err != nil && !strings.Contains(a.err.Error(), words) {
		r.t.Fatalf("%d answers, the last %v; want one, %q", a.calls, a.err, words)
	}
}

func (r *rig) deliver(m umts.Message, protection utra.Protection) {
	r.settle()
	r.ue.ReceiveNAS(domainOf(m), must(umts.Encode(m)), protection)
	r.settle()
}

// send protects a message if its domain is secured.
func (r *rig) send(m umts.Message) {
	if r.as.domains[domainOf(m)].secured {
		r.deliver(m, utra.Protected)
	} else {
		r.deliver(m, utra.Unprotected)
	}
}

// expect takes the next uplink message of M's domain.
func expect[M umts.Message](r *rig) (want M) {
	r.t.Helper()
	r.settle()
	f := &r.as.domains[domainOf(want)]
	if len(f.sent) == 0 {
		r.t.Fatalf("the UE sent nothing, want %v", want.MessageType())
	}
	m := must(umts.Decode(nas.Uplink, f.sent[0]))
	f.sent = f.sent[1:]
	got, ok := m.(M)
	if !ok {
		r.t.Fatalf("the UE sent %s, want %v", must(umts.JSON(m)), want.MessageType())
	}
	return got
}

func (r *rig) wantSilence(d ident.CNDomain, during time.Duration) {
	r.t.Helper()
	if r.wait(during); len(r.as.domains[d].sent) > 0 {
		r.t.Fatalf("the UE sent %s", must(umts.JSON(must(umts.Decode(nas.Uplink, r.as.domains[d].sent[0])))))
	}
}

// wantSilenceFor wants nothing until just before the time is up.
func (r *rig) wantSilenceFor(d ident.CNDomain, during time.Duration) {
	r.t.Helper()
	r.wantSilence(d, during-time.Millisecond)
	r.wait(time.Millisecond)
}

func (r *rig) wantEvents(n int, name string, fields ...string) {
	r.t.Helper()
	if got := len(r.world.Events.Find("", name, fields...)); got != n {
		r.t.Fatalf("%d events %s %v, want %d", got, name, fields, n)
	}
}

func (r *rig) check(ok bool, what string, got ...any) {
	r.t.Helper()
	if !ok {
		r.t.Fatalf("want %s; got %+v", what, got)
	}
}

func (r *rig) release(d ident.CNDomain, why utra.Release) {
	r.settle()
	if r.as.up(d) {
		r.as.Disconnect(d)
		r.ue.Released(d, why)
		r.settle()
	}
}

func (r *rig) setBearers(bearers ...ident.NSAPI) {
	r.as.domains[ps].bearers = bearers
	r.ue.BearersChanged(ps)
	r.settle()
}

func (r *rig) moveTo(area ident.RAI) {
	r.as.cell.RAI = area
	r.ue.CellChanged()
	r.settle()
}

func (r *rig) newChallenge(d ident.CNDomain, keys aka.Algorithm) umts.Message {
	r.sqn += 32
	var random aka.RAND
	must(r.host.Env.Rand.Read(random[:]))
	r.vectors[d], r.ksi[d] = aka.NewQuintet(keys, random, r.sqn+aka.SQN(d), 0), (r.ksi[d]+1)%7
	q := r.vectors[d]
	if d == cs {
		return &umts.AuthenticationRequest{CKSN: r.ksi[d], RAND: q.RAND, AUTN: (*[16]byte)(&q.AUTN)}
	}
	return &umts.GMMAuthenticationRequest{Reference: 9, CKSN: new(r.ksi[d]), RAND: (*[16]byte)(&q.RAND), AUTN: (*[16]byte)(&q.AUTN)}
}

func (r *rig) wantResponse(d ident.CNDomain) {
	r.t.Helper()
	var res []byte
	if d == cs {
		res = expect[*umts.AuthenticationResponse](r).RES()
	} else {
		m := expect[*umts.GMMAuthenticationResponse](r)
		r.check(m.Reference == 9, "the request's reference", m)
		res = m.RES()
	}
	keys, q := r.as.Keys(d), r.vectors[d]
	r.check(bytes.Equal(res, q.XRES.Bytes()) && keys == utran.KeySet{KSI: utran.KSI(r.ksi[d]), CK: q.CK, IK: q.IK}, "the vector's RES and keys", res, keys)
}

func (r *rig) wantFailure(d ident.CNDomain, cause umts.MMCause) (auts *[14]byte) {
	r.t.Helper()
	if d == cs {
		m := expect[*umts.AuthenticationFailure](r)
		r.check(m.Cause == cause, cause.String(), m)
		return m.AUTS
	}
	m := expect[*umts.GMMAuthenticationFailure](r)
	r.check(m.Cause == umts.GMMCause(cause), cause.String(), m)
	return m.AUTS
}

func (r *rig) authenticate(d ident.CNDomain) {
	r.t.Helper()
	r.send(r.newChallenge(d, testKeys))
	r.wantResponse(d)
}

func (r *rig) secure(d ident.CNDomain) {
	r.settle()
	r.as.domains[d].secured = true
	r.ue.Secured(d)
	r.settle()
}

// expectRegistration takes a Location Updating Request or an Attach Request.
func (r *rig) expectRegistration(d ident.CNDomain) (nas.MobileIdentity, umts.CKSN) {
	r.t.Helper()
	if d == cs {
		m := expect[*umts.LocationUpdatingRequest](r)
		return m.Identity, m.CKSN
	}
	m := expect[*umts.AttachRequest](r)
	return m.Identity, m.CKSN
}

// newAccept accepts a registration, with a new temporary identity.
func (r *rig) newAccept(d ident.CNDomain) umts.Message {
	r.tmsi[d]++
	if d == cs {
		return &umts.LocationUpdatingAccept{LAI: r.as.cell.RAI.LAI(), Identity: &nas.MobileIdentity{TMSI: new(r.tmsi[d])}}
	}
	return &umts.AttachAccept{Result: umts.AttachResult{Kind: umts.AttachGPRS}, T3312: nas.NewGPRSTimer(54 * time.Minute), RAI: r.as.cell.RAI, PTMSI: new(r.tmsi[d])}
}

// accept ends a registration on a secured connection, and returns the Complete.
func (r *rig) accept(d ident.CNDomain) detachauth.Message {
	r.t.Helper()
	accept := r.newAccept(d)
	detachauth.Invite(accept.Extras(), r.termination.Function)
	if r.send(accept); d == cs {
		return expect[*umts.TMSIReallocationComplete](r)
	}
	complete := expect[*umts.AttachComplete](r)
	if r.cfg.ActivatePDP {
		r.acceptContext()
	}
	return complete
}

func (r *rig) contextAccept() *umts.ActivatePDPContextAccept {
	return &umts.ActivatePDPContextAccept{
		SMHeader: r.smHeader(), QoS: umts.NewBestEffortQoS(64000, 64000), Address: &umts.PDPAddress{Type: umts.PDPIPv4, IPv4: ueAddress},
	}
}

func (r *rig) smHeader() umts.SMHeader { return umts.SMHeader{TI: r.context.TI.Reply()} }

func (r *rig) acceptContext() {
	r.t.Helper()
	r.context = expect[*umts.ActivatePDPContextRequest](r)
	r.setBearers(append(r.as.Bearers(ps), r.context.NSAPI)...)
	r.send(r.contextAccept())
}

// register leaves the UE registered in a domain, and connected.
func (r *rig) register(d ident.CNDomain) detachauth.Message {
	r.t.Helper()
	var a answer
	r.ue.Attach(only(d), a.done)
	r.expectRegistration(d)
	r.authenticate(d)
	r.secure(d)
	complete := r.accept(d)
	r.wantAnswer(&a, "")
	return complete
}

// registered returns a UE that is idle in the given domains.
func registered(t testing.TB, domains []ident.CNDomain, configure ...func(*rig)) *rig {
	t.Helper()
	r := newRig(t, configure...)
	for _, d := range domains {
		r.register(d)
		r.release(d, utra.ReleasedByNetwork)
	}
	return r
}

var both = []ident.CNDomain{cs, ps}

func inEachDomain(t *testing.T, test func(t *testing.T, d ident.CNDomain)) {
	for _, d := range both {
		t.Run(d.String(), func(t *testing.T) { test(t, d) })
	}
}

func (r *rig) status(d ident.CNDomain) (s domain.Status, attached bool) {
	if d == cs {
		return r.ue.CS.Describe(), r.ue.CS.IsRegistered()
	}
	return r.ue.PS.Describe(), r.ue.PS.IsRegistered()
}

func (r *rig) isAttached(d ident.CNDomain) bool {
	_, attached := r.status(d)
	return attached
}

func (r *rig) uplink() {
	r.host.TUNs["ue0"].Inject(ippacket.Echo{Src: ueAddress, Dst: gateway}.Append(nil))
	r.settle()
}
