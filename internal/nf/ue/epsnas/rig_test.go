package epsnas

import (
	"errors"
	"net/netip"
	"slices"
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
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/simtest"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/tester"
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

var testKeys = tester.TestSubscriber(1).Keys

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
		a.r.Error("Connect on a terminal that is not idle")
	}
	a.up, a.request, a.sent = true, request, append(a.sent, pdu)
	ue := a.r.ue
	a.r.Loop.Post(func() {
		if a.up && !a.deaf {
			ue.Connected()
		}
	})
}

func (a *fakeAccess) SendNAS(pdu []byte) {
	if !a.up {
		a.r.Error("SendNAS on an idle terminal")
	}
	a.sent = append(a.sent, pdu)
}

func (a *fakeAccess) Flush(done func()) {
	if !a.deaf {
		a.r.Loop.Post(done)
	}
}

func (a *fakeAccess) SendPacket(bearer ident.EBI, packet []byte) bool {
	if !slices.Contains(a.radio, bearer) {
		return false
	}
	a.packets = append(a.packets, sentPacket{bearer, slices.Clone(packet)})
	return true
}

// rig is one UE's NAS over a fake access stratum, with the test as its network. It must answer at once.
type rig struct {
	*simtest.Bed
	host *sim.Host
	cfg  Config
	ue   *UE
	as   *fakeAccess
	mme  *tester.EMM

	// The state file.
	stored   Record
	usim     aka.USIMState
	diskFull bool
}

func newRig(t testing.TB, configure ...func(*rig)) *rig {
	r := &rig{Bed: simtest.New(t, 1), cfg: DefaultConfig(), as: &fakeAccess{area: homeArea}, usim: aka.NewUSIM(testKeys, 0).State()}
	r.Lull, r.mme = 0, &tester.EMM{Network: r.Network, Subscriber: tester.TestSubscriber(1), Link: r}
	for _, f := range configure {
		f(r)
	}
	r.boot()
	return r
}

// boot starts a UE from the state file, as after a kill of the one before.
func (r *rig) boot() {
	if r.host != nil {
		r.host.Kill()
	}
	r.host = r.Host("ue", netip.MustParseAddr("127.0.0.1"))
	r.as = &fakeAccess{r: r, area: r.as.area}
	as, usim := r.as, aka.NewUSIM(r.mme.Keys, 0)
	r.Must(usim.Restore(r.usim))
	r.ue = must.Get(New(mobility.Equipment{
		Env: r.host.Env, IMSI: r.mme.IMSI, IMEISV: "0010100000000101", USIM: usim,
		IP:    &iphost.Host{Env: r.host.Env, IMSI: r.mme.IMSI, Device: "ue0"},
		Admit: func(start func()) { r.Loop.Post(start) },
		Save: func(done func(error)) {
			s, state := r.ue.Stored(), usim.State()
			r.Loop.Post(func() {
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

// SayBytes and HearBytes make the rig a tester.NASLink.
func (r *rig) SayBytes(pdu []byte) {
	r.Settle()
	r.ue.ReceiveNAS(pdu)
	r.Settle()
}

func (r *rig) HearBytes() []byte {
	r.Helper()
	r.Settle()
	tester.Equal(r, "whether the UE has sent a message", len(r.as.sent) > 0, true)
	pdu := r.as.sent[0]
	r.as.sent = r.as.sent[1:]
	return pdu
}

func (r *rig) command() *eps.SecurityModeCommand { return r.mme.Command(r.cfg.NetworkCapability()) }

func (r *rig) secure() {
	r.Helper()
	r.mme.Secure(r.cfg.NetworkCapability())
}

// rekey runs authentication and the security mode procedure.
func (r *rig) rekey() {
	r.Helper()
	r.mme.Authenticate()
	r.secure()
}

func (r *rig) register(request *eps.AttachRequest) {
	r.Helper()
	r.rekey()
	r.accept(request)
}

func (r *rig) wantSilence(d time.Duration) {
	r.Helper()
	r.Wait(d)
	if len(r.as.sent) > 0 {
		r.Fatalf("the UE sent %x", r.as.sent)
	}
}

// wantSilenceFor checks that the UE sends nothing until d has just passed.
func (r *rig) wantSilenceFor(d time.Duration) {
	r.Helper()
	r.wantSilence(d - time.Millisecond)
	r.Wait(time.Millisecond)
}

func (r *rig) wantState(s State) {
	r.Helper()
	r.Settle()
	tester.Equal(r, "the state", r.ue.state, s)
}

func (r *rig) wantDiscards(layer, reason string, n uint64) {
	r.Helper()
	tester.Equal(r, "the number of discards for "+reason, simtest.Discards(r.host, layer, reason), n)
}

// wantRootKey checks what K_eNB would derive from.
func (r *rig) wantRootKey(count security.Count) {
	r.Helper()
	if key, got, ok := r.ue.RootKey(); !ok || key != r.mme.Context.KASME() || got != count {
		r.Fatalf("RootKey gives COUNT %d (%v, same key %v), want %d", got, ok, key == r.mme.Context.KASME(), count)
	}
}

func (r *rig) release(why eutra.Release) {
	r.Settle()
	r.as.Disconnect()
	r.ue.Released(why)
	r.Settle()
}

func (r *rig) setRadio(bearers ...ident.EBI) {
	r.as.radio = bearers
	r.ue.BearersChanged()
	r.Settle()
}

func (r *rig) moveTo(area ident.TAI) {
	r.as.area = area
	r.ue.CellChanged()
	r.Settle()
}

func defaultBearer(ebi ident.EBI, pti eps.PTI, apn ident.APN) *eps.ActivateDefaultBearerRequest {
	return &eps.ActivateDefaultBearerRequest{
		ESMHeader: eps.ESMHeader{EBI: ebi, PTI: pti}, QoS: eps.QoS{QCI: 9}, APN: apn,
		Address: eps.PDNAddress{Type: eps.PDNIPv4, IPv4: ueAddress},
	}
}

func pdnRequestOf(m *eps.AttachRequest) *eps.PDNConnectivityRequest {
	return must.Get(m.ESM.Decode(nas.Uplink)).(*eps.PDNConnectivityRequest)
}

func (r *rig) acceptWith(activate *eps.ActivateDefaultBearerRequest) *eps.AttachAccept {
	return &eps.AttachAccept{
		Result: eps.AttachedEPSOnly, T3412: nas.NewGPRSTimer(54 * time.Minute), TAIList: eps.TAIList{r.ue.area},
		GUTI: &testGUTI, ESM: must.Get(eps.Contain(activate)),
	}
}

func (r *rig) accept(request *eps.AttachRequest) {
	r.Helper()
	r.finishAttach(r.acceptWith(defaultBearer(5, pdnRequestOf(request).PTI, "internet")))
}

func (r *rig) finishAttach(m *eps.AttachAccept) {
	r.Helper()
	r.as.radio = []ident.EBI{5}
	r.mme.Say(m)
	r.setRadio(5)
	tester.Hear[*eps.AttachComplete](r.mme)
}

func (r *rig) startAttach() *eps.AttachRequest {
	r.Helper()
	r.ue.Attach(nil)
	return tester.Hear[*eps.AttachRequest](r.mme)
}

// authenticated returns a UE whose attach has passed AKA. The network has yet to command its new context.
func authenticated(t testing.TB, a security.Algorithms) (*rig, *eps.AttachRequest) {
	r := newRig(t)
	request := r.startAttach()
	r.mme.Authenticate()
	r.mme.NewContext(a)
	return r, request
}

// attached returns a UE that is attached and connected.
func attached(t testing.TB, configure ...func(*rig)) *rig {
	t.Helper()
	r := newRig(t, configure...)
	r.register(r.startAttach())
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
	r.Settle()
}
