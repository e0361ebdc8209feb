package epsnas

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

const testIMSI ident.IMSI = "001010000000001"

var (
	aes       = security.Algorithms{Ciphering: security.EEA2, Integrity: security.EIA2}
	homeArea  = ident.TAI{PLMN: ident.TestPLMN(), TAC: 1}
	otherArea = ident.TAI{PLMN: ident.TestPLMN(), TAC: 2}
	testGUTI  = ident.GUTI{MME: ident.GUMMEI{PLMN: ident.TestPLMN(), Group: 1, Code: 1}, MTMSI: 0xc0000001}
	ueAddress = netip.MustParseAddr("10.45.0.2")
	gateway   = netip.MustParseAddr("10.45.0.1")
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

var testKeys = milenage("465b5ce8b199b49faa5f0a2ee238a6bc", "cd63cb71954a9f4e48a5994e37a02baf")

// fakeAccess is an access stratum that the test drives.
type fakeAccess struct {
	r       *rig
	area    ident.TAI // zero for no cell
	stmsi   *ident.STMSI
	up      bool
	request eutra.Request
	sent    [][]byte
	radio   []ident.EBI
	packets []sentPacket
	// deaf makes the cell acknowledge nothing.
	deaf bool
}

type sentPacket struct {
	bearer ident.EBI
	ip     []byte
}

func (a *fakeAccess) Cell() (eutra.Cell, bool) { return eutra.Cell{TAI: a.area}, a.area != ident.TAI{} }
func (a *fakeAccess) SetSTMSI(id *ident.STMSI) { a.stmsi = id }
func (a *fakeAccess) Bearers() []ident.EBI     { return a.radio }
func (a *fakeAccess) Disconnect()              { a.up, a.radio = false, nil }

func (a *fakeAccess) Connect(request eutra.Request, pdu []byte) {
	if a.up {
		a.r.t.Error("Connect on a terminal that is not idle")
	}
	a.up, a.request, a.sent = true, request, append(a.sent, pdu)
	ue := a.r.ue
	a.r.world.Loop.Post(func() {
		if a.up && !a.deaf {
			ue.Connected()
		}
	})
}

func (a *fakeAccess) SendNAS(pdu []byte) {
	if !a.up {
		a.r.t.Error("SendNAS on an idle terminal")
	}
	a.sent = append(a.sent, pdu)
}

func (a *fakeAccess) Flush(done func()) {
	if !a.deaf {
		a.r.world.Loop.Post(done)
	}
}

func (a *fakeAccess) SendPacket(bearer ident.EBI, packet []byte) bool {
	if !slices.Contains(a.radio, bearer) {
		return false
	}
	a.packets = append(a.packets, sentPacket{bearer, slices.Clone(packet)})
	return true
}

// rig is one UE, with the test as its network.
type rig struct {
	t     testing.TB
	world *sim.World
	host  *sim.Host
	cfg   Config
	imsi  ident.IMSI
	keys  aka.Algorithm
	ue    *UE
	as    *fakeAccess
	audit security.Recorder
	// expectReuse is for tests that show the harm of a missing guard.
	expectReuse bool

	// The state file.
	stored   Record
	usim     aka.USIMState
	diskFull bool

	// The network's side.
	sqn     aka.SQN
	vector  aka.Vector
	ksi     uint8
	context *nassec.Context
	last    nassec.Received // of the last uplink message
}

func newRig(t testing.TB, configure ...func(*rig)) *rig {
	r := &rig{t: t, world: sim.New(1), cfg: DefaultConfig(), imsi: testIMSI, keys: testKeys}
	r.as, r.usim = &fakeAccess{area: homeArea}, aka.NewUSIM(testKeys, 0).State()
	for _, f := range configure {
		f(r)
	}
	r.boot()
	t.Cleanup(func() {
		if err := r.audit.Err(); err != nil && !r.expectReuse {
			t.Error(err)
		}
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
	r.host.Env.Audit = r.audit.Record
	r.as = &fakeAccess{r: r, area: r.as.area}
	as, usim := r.as, aka.NewUSIM(r.keys, 0)
	if err := usim.Restore(r.usim); err != nil {
		r.t.Fatal(err)
	}
	r.ue = must(New(mobility.Equipment{
		Env: r.host.Env, IMSI: r.imsi, IMEISV: "0010100000000101", USIM: usim,
		IP:    &iphost.Host{Env: r.host.Env, IMSI: r.imsi, Device: "ue0"},
		Admit: func(start func()) { r.world.Loop.Post(start) },
		Save: func(done func(error)) {
			s, state := r.ue.Stored(), usim.State()
			r.world.Loop.Post(func() {
				switch {
				case r.as != as:
				case r.diskFull:
					done(errors.New("disk full"))
				default:
					r.stored, r.usim = s, state
					done(nil)
				}
			})
		},
	}, &r.cfg, r.stored))
	r.ue.Bind(as)
	r.ue.CellChanged()
}

func (r *rig) wait(d time.Duration) { r.world.Loop.RunFor(d) }
func (r *rig) settle()              { r.wait(0) }

// answer is the end of a command.
type answer struct {
	calls int
	err   error
}

func (a *answer) done(err error) { a.calls, a.err = a.calls+1, err }

// wantAnswer checks that a command ended once: well, or with the given words.
func (r *rig) wantAnswer(a *answer, words string) {
	r.t.Helper()
	r.settle()
	if a.calls != 1 || (a.err == nil) != (words == "") || a.err != nil && !strings.Contains(a.err.Error(), words) {
		r.t.Fatalf("the command ended %d times, with %v; want %q", a.calls, a.err, words)
	}
}

func (r *rig) deliver(pdu []byte) {
	r.settle()
	r.ue.ReceiveNAS(pdu)
	r.settle()
}

func (r *rig) protect(header nassec.HeaderType, m eps.Message) []byte {
	pdu, _, err := r.context.Protect(header, must(eps.Encode(m)))
	if err != nil {
		r.t.Fatal(err)
	}
	return pdu
}

func (r *rig) sendPlain(m eps.Message) { r.deliver(must(eps.Encode(m))) }
func (r *rig) send(m eps.Message)      { r.deliver(r.protect(nassec.Ciphered, m)) }

func (r *rig) takePDU() []byte {
	r.t.Helper()
	if r.settle(); len(r.as.sent) == 0 {
		r.t.Fatal("the UE sent nothing")
	}
	pdu := r.as.sent[0]
	r.as.sent = r.as.sent[1:]
	return pdu
}

// expect returns the UE's next message, which must verify if it is protected.
func expect[M eps.Message](r *rig) M {
	r.t.Helper()
	pdu := r.takePDU()
	r.last = nassec.Received{Plain: pdu}
	if must(nassec.Split(pdu)).Header != nassec.Plain {
		var err error
		if r.last, err = r.context.Receive(pdu); err != nil {
			r.t.Fatalf("uplink %x: %v", pdu, err)
		}
	}
	decoded := must(eps.Decode(nas.Uplink, r.last.Plain))
	m, ok := decoded.(M)
	if !ok {
		r.t.Fatalf("the UE sent %v %+v, want %T", decoded.MessageType(), decoded, m)
	}
	return m
}

func (r *rig) wantSilence(d time.Duration) {
	r.t.Helper()
	if r.wait(d); len(r.as.sent) > 0 {
		r.t.Fatalf("the UE sent %x", r.as.sent)
	}
}

// wantSilenceFor checks that the UE sends nothing until d has just passed.
func (r *rig) wantSilenceFor(d time.Duration) {
	r.t.Helper()
	r.wantSilence(d - time.Millisecond)
	r.wait(time.Millisecond)
}

func (r *rig) wantState(s State) {
	r.t.Helper()
	if r.settle(); r.ue.state != s {
		r.t.Fatalf("state is %s, want %s", r.ue.state, s)
	}
}

func (r *rig) wantEvents(n int, name string, fields ...string) {
	r.t.Helper()
	if r.settle(); len(r.world.Events.Find("", name, fields...)) != n {
		r.t.Fatalf("want %d events %s %v", n, name, fields)
	}
}

func (r *rig) wantDiscards(layer, reason string, n uint64) {
	r.t.Helper()
	if all := r.host.Env.Discards(); all[node.Discard{Layer: layer, Reason: reason}] != n {
		r.t.Fatalf("discards are %v, want %d for %s", all, n, reason)
	}
}

// wantRootKey checks what K_eNB would derive from.
func (r *rig) wantRootKey(count security.Count) {
	r.t.Helper()
	if key, got, ok := r.ue.RootKey(); !ok || key != r.context.KASME() || got != count {
		r.t.Fatalf("RootKey gives COUNT %d (%v, same key %v), want %d", got, ok, key == r.context.KASME(), count)
	}
}

func (r *rig) release(why eutra.Release) {
	r.settle()
	r.as.Disconnect()
	r.ue.Released(why)
	r.settle()
}

func (r *rig) setRadio(bearers ...ident.EBI) {
	r.as.radio = bearers
	r.ue.BearersChanged()
	r.settle()
}

func (r *rig) moveTo(area ident.TAI) {
	r.as.area = area
	r.ue.CellChanged()
	r.settle()
}

func (r *rig) newChallenge() *eps.AuthenticationRequest {
	r.sqn, r.ksi = must(r.sqn.Next()), (r.ksi+1)%7
	r.vector = aka.NewVector(testKeys, aka.RAND{byte(r.sqn >> 5), 1}, r.sqn, 0, r.ue.area.PLMN)
	return &eps.AuthenticationRequest{KSI: eps.KSI{Value: r.ksi}, RAND: r.vector.RAND, AUTN: r.vector.AUTN}
}

func (r *rig) wantResponse() {
	r.t.Helper()
	if !r.vector.XRES.Matches(expect[*eps.AuthenticationResponse](r).RES) {
		r.t.Fatal("RES is wrong")
	}
}

func (r *rig) authenticate() {
	r.t.Helper()
	r.sendPlain(r.newChallenge())
	r.wantResponse()
}

// newContext makes the network take the last vector into use.
func (r *rig) newContext(a security.Algorithms) {
	r.context = must(nassec.New(nassec.Config{Role: security.Network, KSI: nassec.KSI(r.ksi), KASME: r.vector.KASME, Algorithms: a, AllowEIA0: true}))
}

func (r *rig) command() *eps.SecurityModeCommand {
	a := r.context.Algorithms()
	return &eps.SecurityModeCommand{
		Algorithms:         eps.SecurityAlgorithms{Ciphering: uint8(a.Ciphering), Integrity: uint8(a.Integrity)},
		KSI:                wireKSI(r.context.KSI()),
		ReplayedCapability: eps.NewUESecurityCapability(r.cfg.NetworkCapability(), nil),
	}
}

func (r *rig) sendCommand(m *eps.SecurityModeCommand) {
	r.deliver(r.protect(nassec.IntegrityNewContext, m))
}

func (r *rig) secure() {
	r.t.Helper()
	r.newContext(aes)
	r.sendCommand(r.command())
	expect[*eps.SecurityModeComplete](r)
}

func defaultBearer(ebi ident.EBI, pti eps.PTI, apn ident.APN) *eps.ActivateDefaultBearerRequest {
	return &eps.ActivateDefaultBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi, PTI: pti}, QoS: eps.QoS{QCI: 9}, APN: apn,
		Address: eps.PDNAddress{Type: eps.PDNIPv4, IPv4: ueAddress},
	}
}

func pdnRequestOf(m *eps.AttachRequest) *eps.PDNConnectivityRequest {
	return must(m.ESM.Decode(nas.Uplink)).(*eps.PDNConnectivityRequest)
}

func (r *rig) acceptWith(activate *eps.ActivateDefaultBearerRequest) *eps.AttachAccept {
	return &eps.AttachAccept{
		Result: eps.AttachedEPSOnly, T3412: nas.NewGPRSTimer(54 * time.Minute), TAIList: eps.TAIList{r.ue.area},
		GUTI: &testGUTI, ESM: must(eps.Contain(activate)),
	}
}

func (r *rig) accept(request *eps.AttachRequest) {
	r.t.Helper()
	r.finishAttach(r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet")))
}

func (r *rig) finishAttach(m *eps.AttachAccept) {
	r.t.Helper()
	r.as.radio = []ident.EBI{5}
	r.send(m)
	r.setRadio(5)
	expect[*eps.AttachComplete](r)
}

func (r *rig) startAttach() *eps.AttachRequest {
	r.t.Helper()
	r.ue.Attach(nil)
	return expect[*eps.AttachRequest](r)
}

// attached returns a UE that is attached and connected.
func attached(t testing.TB, configure ...func(*rig)) *rig {
	t.Helper()
	r := newRig(t, configure...)
	request := r.startAttach()
	r.authenticate()
	r.secure()
	r.accept(request)
	return r
}

func attachedAndIdle(t testing.TB, configure ...func(*rig)) *rig {
	t.Helper()
	r := attached(t, configure...)
	r.release(eutra.ReleasedByNetwork)
	return r
}

// uplink makes the host send a UDP packet to a port.
func (r *rig) uplink(port uint16) {
	r.host.TUNs["ue0"].Inject(ippacket.Datagram{Src: netip.AddrPortFrom(ueAddress, 4000), Dst: netip.AddrPortFrom(gateway, port)}.Append(nil))
	r.settle()
}
