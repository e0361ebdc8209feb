package tester

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// UE is an LTE UE as an MME sees it: its NAS (TS 24.301), and its eNB's end of its
// S1 connection. The steps keep the fields up to date, and a script may change any of them.
type UE struct {
	*S1Connection
	IMSI       ident.IMSI
	USIM       *aka.USIM
	Capability eps.UENetworkCapability
	// IMEISV is 3534900698733190 unless it is set.
	IMEISV ident.IMEISV
	// PDN goes in its Attach Request.
	PDN eps.PDNConnectivityRequest
	// UsualAPN goes in its ESM Information Response if PDN names no APN. A UE sets
	// the transfer flag only if it has something to transfer (6.5.1.2), and Open5GS wants that to be an APN.
	UsualAPN ident.APN
	// CellBound says that it and its eNBs accept cell-bound keys.
	CellBound bool
	// MapKeys, if set, gives K'_ASME for a Security Mode Command that has a NONCE_MME (TS 33.401 9.1.2).
	MapKeys func(*eps.SecurityModeCommand) security.KASME

	GUTI *ident.GUTI
	IPv4 netip.Addr
	// Attached says that it has read an Attach Accept, and has not detached since.
	Attached bool
	// Paged makes its next connection the answer to paging.
	Paged bool
	// Context is the current security context. Partial is from AKA, until a Security Mode Command names it.
	Context *nassec.Context
	Partial *nassec.Config
	// Secured says that the connection has the secure exchange of NAS messages (4.4.2.3).
	Secured bool
	// LastCount is the COUNT of its last protected message.
	LastCount security.Count
	KeNB      security.KeNB
	// Heard says how the last message that it read was protected.
	Heard nassec.Received
	// Setup is the last Initial Context Setup Request that its eNB has admitted on this connection.
	Setup *s1ap.InitialContextSetupRequest

	keyCount security.Count // for the next K_eNB
	answered struct {       // the last challenge, which may come again (5.4.2.3)
		rand aka.RAND
		res  []byte
	}
	offered []ident.STMSI // every S-TMSI that it has been given
	carried [][]byte      // NAS PDUs that came inside other messages, and have yet to be read
	left    *S1Connection // the one before this, which the MME may still release
}

// NewUE returns a UE in the eNB's cell, which has every algorithm and asks for IPv4. It sends nothing.
func (e *ENB) NewUE(s Subscriber) *UE {
	unopened := e.NewConnection()
	unopened.Ended = true
	return &UE{S1Connection: unopened, IMSI: s.IMSI, USIM: s.USIM(0), Capability: eps.UENetworkCapability{0xf0, 0x70},
		PDN: eps.PDNConnectivityRequest{ESMHeader: eps.ESMHeader{PTI: 1}, RequestType: eps.RequestInitial, PDNType: eps.PDNIPv4}}
}

// TestUE returns a new UE with the USIM of a [TestSubscriber].
func (e *ENB) TestUE(number int) *UE { return e.NewUE(TestSubscriber(number)) }

// Plain returns an EPS NAS message's PDU, without protection.
func (n *Network) Plain(msg eps.Message) []byte {
	n.Helper()
	pdu, err := eps.Encode(msg)
	n.Must(err)
	return pdu
}

func (n *Network) protect(context *nassec.Context, header nassec.HeaderType, msg eps.Message) ([]byte, security.Count) {
	n.Helper()
	n.Must(usable(context))
	context.Audit = n.Audit
	pdu, count, err := context.Protect(header, n.Plain(msg))
	n.Must(err)
	n.noteNAS(pdu, n.Plain(msg))
	return pdu, count
}

func usable(context *nassec.Context) error {
	if context == nil {
		return errors.New("there is no NAS security context")
	}
	return nil
}

// Protect returns a message's PDU under the next uplink COUNT.
func (u *UE) Protect(header nassec.HeaderType, msg eps.Message) (pdu []byte) {
	u.Helper()
	pdu, u.LastCount = u.protect(u.Context, header, msg)
	return pdu
}

// Seal returns a message's PDU, protected as far as the UE's state allows.
func (u *UE) Seal(msg eps.Message) []byte {
	u.Helper()
	switch {
	case u.Context == nil:
		return u.Plain(msg)
	case u.Secured:
		return u.Protect(nassec.Ciphered, msg)
	}
	return u.Protect(nassec.Integrity, msg)
}

// Open starts a new connection with a message, which is integrity protected if the UE has keys.
func (u *UE) Open(msg eps.Message) {
	u.Helper()
	u.Secured = false
	u.OpenBytes(u.Seal(msg))
}

// OpenBytes starts a new connection with any octets as the NAS message.
func (u *UE) OpenBytes(pdu []byte) {
	u.Helper()
	u.Send(u.InitialMessage(pdu))
}

// InitialMessage moves the UE to a new connection, and returns the Initial UE Message that would start it.
func (u *UE) InitialMessage(pdu []byte) *s1ap.InitialUEMessage {
	if !u.Ended {
		u.left = u.S1Connection
	}
	u.S1Connection, u.Secured, u.keyCount, u.Setup, u.carried = u.NewConnection(), false, u.LastCount, nil, nil
	initial := &s1ap.InitialUEMessage{ENBUES1APID: u.ENBID, NASPDU: pdu, TAI: u.TAI(), EUTRANCGI: u.Cell(),
		RRCEstablishmentCause: s1ap.RRCEstablishmentCauseMoSignalling} // TS 24.301 D.1
	if parts, _ := nassec.Split(pdu); u.Paged {
		initial.RRCEstablishmentCause, u.Paged = s1ap.RRCEstablishmentCauseMtAccess, false
	} else if parts.Header == nassec.ServiceRequest {
		initial.RRCEstablishmentCause = s1ap.RRCEstablishmentCauseMoData
	}
	if u.GUTI != nil {
		initial.STMSI = new(s1.STMSI(u.GUTI.STMSI()))
	}
	return initial
}

// Connected reports whether the UE has a connection that has not been released.
func (u *UE) Connected() bool { return !u.Ended && !u.Down }

// Camp moves the UE to an eNB's cell, and sends nothing. The MME still holds any connection that it leaves.
func (u *UE) Camp(e *ENB) *UE {
	if !u.Ended {
		u.left = u.S1Connection
	}
	u.S1Connection, u.Secured = e.NewConnection(), false
	u.Ended = true
	return u
}

// Request sends a message on the UE's connection if it has one, and otherwise starts one with it.
func (u *UE) Request(msg eps.Message) {
	u.Helper()
	if u.Connected() {
		u.Say(msg)
	} else {
		u.Open(msg)
	}
}

// Say sends a message on the connection, protected as far as the UE's state allows.
func (u *UE) Say(msg eps.Message) {
	u.Helper()
	u.SayBytes(u.Seal(msg))
}

// SayBytes sends any octets as a NAS message on the connection.
func (u *UE) SayBytes(pdu []byte) {
	u.Send(&s1ap.UplinkNASTransport{MMEUES1APID: u.MMEID, ENBUES1APID: u.ENBID, NASPDU: pdu, TAI: u.TAI(), EUTRANCGI: u.Cell()})
}

func (u *UE) hear(string) any { return Expect[eps.Message](u) }

// Read verifies and decodes a NAS PDU that came inside another S1AP message. It must be an M.
func Read[M eps.Message](u *UE, pdu []byte) M {
	u.Helper()
	plain, err := u.Verify(pdu)
	if err != nil {
		plain = u.readUnverified(pdu)
	}
	if plain == nil || err != nil && !u.Lenient {
		u.Fatalf("the UE refuses %s: %v", describeRefused(pdu, plain), err)
	}
	msg, err := eps.Decode(nas.Downlink, plain)
	if err != nil {
		u.Fatalf("the UE cannot decode the NAS message %x: %v", plain, err)
	}
	u.noteNAS(pdu, plain)
	u.noteOffer(msg)
	return as[M](u, msg)
}

// describeRefused names a message that has not verified, if it can be read all the same.
func describeRefused(pdu, plain []byte) string {
	if msg, err := eps.Decode(nas.Downlink, plain); err == nil {
		return Describe(msg)
	}
	return fmt.Sprintf("the NAS PDU %x", pdu)
}

// noteOffer remembers the identity in a message, by which the MME may page the UE whether or not it confirms it.
func (u *UE) noteOffer(msg eps.Message) {
	var guti *ident.GUTI
	switch msg := msg.(type) {
	case *eps.AttachAccept:
		guti, u.Attached = msg.GUTI, true
	case *eps.TrackingAreaUpdateAccept:
		guti = msg.GUTI
	case *eps.GUTIReallocationCommand:
		guti = &msg.GUTI
	}
	if guti != nil && !slices.Contains(u.offered, guti.STMSI()) {
		u.offered = append(u.offered, guti.STMSI())
	}
}

// readUnverified returns the message in a PDU that the UE should have discarded, or nil if it cannot be read.
func (u *UE) readUnverified(pdu []byte) []byte {
	parts, err := nassec.Split(pdu)
	if err != nil {
		return nil
	}
	if parts.Header == nassec.IntegrityNewContext {
		context, err := u.contextNamedIn(parts.Message)
		if err != nil {
			return nil
		}
		u.takeIntoUse(context)
	}
	u.Heard = nassec.Received{Header: parts.Header, Count: security.Count(parts.Sequence), Plain: parts.Message}
	if !parts.Header.IsCiphered() {
		return u.Heard.Plain
	}
	if u.Context == nil {
		return nil
	}
	u.Heard.Plain = decipherDownlink(u.Context, parts)
	return u.Heard.Plain
}

// decipherDownlink verifies nothing, and takes the overflow counter to be 0.
func decipherDownlink(context *nassec.Context, parts nassec.Unverified) []byte {
	key, _ := context.Keys()
	cipher, err := security.NewCipher(context.Algorithms().Ciphering, key)
	if err != nil {
		return nil
	}
	plain := make([]byte, len(parts.Message))
	cipher.XOR(security.Input{Count: security.Count(parts.Sequence), Direction: security.Downlink}, plain, parts.Message)
	return plain
}

// Verify returns the plain message in a downlink PDU, or why the UE would discard it.
// A Security Mode Command that verifies takes the keys that it names into use.
func (u *UE) Verify(pdu []byte) ([]byte, error) {
	parts, err := nassec.Split(pdu)
	context := u.Context
	switch {
	case err != nil:
	case parts.Header == nassec.Plain && u.Secured:
		err = errors.New("it is unprotected, on a secured connection")
	case parts.Header == nassec.Plain:
		u.Heard = nassec.Received{Plain: pdu}
		return pdu, nil
	case parts.Header == nassec.IntegrityNewContext:
		context, err = u.contextNamedIn(parts.Message)
	default:
		err = usable(context)
	}
	if err != nil {
		return nil, err
	}
	received, err := context.Receive(pdu)
	if err != nil {
		return nil, err
	}
	u.takeIntoUse(context)
	u.Heard = received
	return received.Plain, nil
}

func (u *UE) takeIntoUse(context *nassec.Context) {
	u.noteKeys(context)
	if context != u.Context {
		u.Context, u.Partial, u.answered.res = context, nil, nil
	}
	u.Secured = true
}

func (u *UE) contextNamedIn(plain []byte) (*nassec.Context, error) {
	msg, err := eps.Decode(nas.Downlink, plain)
	command, ok := msg.(*eps.SecurityModeCommand)
	if !ok {
		return nil, errors.Join(errors.New("only a Security Mode Command may have this security header"), err)
	}
	cfg := nassec.Config{Role: security.UE, KSI: nassec.KSI(command.KSI.Value), AllowEIA0: u.Lenient,
		Algorithms: nassec.AlgorithmsOf(command)}
	if command.KSI.Mapped {
		cfg.KSI |= nassec.Mapped
	}
	switch {
	case command.NonceMME != nil && u.MapKeys != nil:
		cfg.KASME = u.MapKeys(command)
	case u.Partial != nil && u.Partial.KSI == cfg.KSI:
		cfg.KASME = u.Partial.KASME
	case u.Context != nil && u.Context.KSI() == cfg.KSI:
		return u.Context, u.Context.SetAlgorithms(cfg.Algorithms)
	default:
		return nil, errors.New("the Security Mode Command names keys that the UE does not have")
	}
	return nassec.New(cfg)
}

// KSI names the UE's current keys.
func (u *UE) KSI() eps.KSI {
	if u.Context == nil {
		return eps.KSI{Value: eps.NoKey}
	}
	return eps.KSI{Value: u.Context.KSI().Value(), Mapped: u.Context.KSI().IsMapped()}
}

// Identity is the GUTI if there is one, or else the IMSI.
func (u *UE) Identity() eps.Identity {
	if u.GUTI != nil {
		return eps.Identity{GUTI: u.GUTI}
	}
	return eps.Identity{IMSI: u.IMSI}
}

// AttachRequest returns the message for an EPS attach.
func (u *UE) AttachRequest() *eps.AttachRequest {
	return &eps.AttachRequest{Type: eps.AttachEPS, KSI: u.KSI(), Identity: u.Identity(), UENetworkCapability: u.Capability, ESM: u.Plain(&u.PDN)}
}

// ESMInformation returns its answer to an ESM Information Request.
func (u *UE) ESMInformation(request *eps.ESMInformationRequest) *eps.ESMInformationResponse {
	return &eps.ESMInformationResponse{ESMHeader: eps.ESMHeader{PTI: request.PTI}, APN: cmp.Or(u.PDN.APN, u.UsualAPN), PCO: u.PDN.PCO}
}

// UpdateRequest returns a Tracking Area Update Request.
func (u *UE) UpdateRequest(kind eps.UpdateKind, active bool) *eps.TrackingAreaUpdateRequest {
	return &eps.TrackingAreaUpdateRequest{Type: eps.UpdateType{Kind: kind, Active: active}, KSI: u.KSI(), OldGUTI: u.Identity()}
}

// DetachRequest returns the message for an EPS detach.
func (u *UE) DetachRequest(switchOff bool) *eps.DetachRequest {
	return &eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: switchOff}, KSI: u.KSI(), Identity: u.Identity()}
}

// ServiceRequest returns a Service Request's PDU under the next uplink COUNT.
func (u *UE) ServiceRequest() []byte {
	u.Helper()
	u.Must(usable(u.Context))
	pdu, count, err := u.Context.ServiceRequest()
	u.Must(err)
	u.LastCount = count
	return pdu
}
