package tester

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
)

// ENB is an eNB with one cell, as an MME sees it on S1 (TS 36.413).
type ENB struct {
	*Association[s1ap.Message]
	ID  ident.ENBID
	TAC ident.TAC
	// Served is from the MME's S1 Setup Response.
	Served s1ap.ServedGUMMEIs

	lastUEID s1ap.ENBUES1APID
}

func newS1(n *Network, owner string) *Association[s1ap.Message] {
	return &Association[s1ap.Message]{Inbox: newInbox[s1ap.Message](n, owner), encode: s1ap.Append, decode: s1ap.Decode}
}

// NewENB opens an association with an MME, and sends nothing. A network's eNBs
// are numbered from 1, and start in tracking area 1. Towards a loopback MME, eNB n has the address 127.0.1.n.
func NewENB(n *Network, mme netip.AddrPort) *ENB {
	n.Helper()
	n.enbs++
	var local netip.Addr
	if mme.Addr().Is4() && mme.Addr().IsLoopback() {
		local = loopbackOf(n.enbs) // the system would choose 127.0.0.1, and a gateway there refuses tunnels to itself
	}
	return DialENB(n, n.enbs, local, mme)
}

func loopbackOf(id ident.ENBID) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 0, 1 + byte(id>>8), byte(id)})
}

// DialENB is [NewENB] with an identity and an address of the script's choice. If local is zero, the system chooses.
func DialENB(n *Network, id ident.ENBID, local netip.Addr, mme netip.AddrPort) *ENB {
	n.Helper()
	e := &ENB{Association: newS1(n, fmt.Sprint("eNB ", id)), ID: id, TAC: 1}
	e.dial(n.host(fmt.Sprint("enb", id), cmp.Or(local, loopbackOf(id))), local, mme, node.PPIDS1AP)
	return e
}

// GlobalID returns the IE that names the eNB.
func (e *ENB) GlobalID() s1ap.GlobalENBID { return s1.GlobalENBID(e.PLMN, e.ID) }

// TAI returns the IE that names its tracking area.
func (e *ENB) TAI() s1ap.TAI { return s1.TAI(ident.TAI{PLMN: e.PLMN, TAC: e.TAC}) }

// Cell returns the IE that names its cell.
func (e *ENB) Cell() s1ap.EUTRANCGI { return s1.ECGI(ident.ECGI{PLMN: e.PLMN, Cell: e.ID.Cell(1)}) }

// SetupRequest returns its S1 Setup Request.
func (e *ENB) SetupRequest() *s1ap.S1SetupRequest {
	return &s1ap.S1SetupRequest{
		GlobalENBID:  e.GlobalID(),
		SupportedTAs: s1ap.SupportedTAs{{TAC: s1.TAC(e.TAC), BroadcastPLMNs: s1ap.BPLMNs{s1.PLMN(e.PLMN)}}},
	}
}

// SetUp runs S1 Setup (8.7.3).
func (e *ENB) SetUp() *ENB {
	e.Helper()
	e.Send(e.SetupRequest())
	e.Served = Expect[*s1ap.S1SetupResponse](e).ServedGUMMEIs
	return e
}

// Announce tells the MME of extensions, and returns its answer.
func (e *ENB) Announce(runs Extensions) Extensions {
	e.Helper()
	e.Send(runs.S1AP())
	answer, _ := extension.FromS1AP(Expect[*s1ap.PrivateMessage](e))
	return answer
}

// S1Connection is an eNB's end of a UE-associated logical S1-connection. What comes on it goes to the eNB's inbox.
type S1Connection struct {
	*ENB
	MMEID s1ap.MMEUES1APID
	ENBID s1ap.ENBUES1APID
	// Ended says that the eNB has confirmed its release, or that it was never opened.
	Ended bool
}

// NewConnection allocates an eNB UE S1AP ID, and sends nothing.
func (e *ENB) NewConnection() *S1Connection {
	e.lastUEID++
	return &S1Connection{ENB: e, ENBID: e.lastUEID}
}

// Send sends a message on the connection's stream.
func (c *S1Connection) Send(msg s1ap.Message) {
	c.Helper()
	c.sendFor(uint32(c.ENBID), msg)
}

// Tunnel returns the downlink endpoint that the eNB gives for an E-RAB.
func (c *S1Connection) Tunnel(id s1ap.ERABID) gtpu.Endpoint {
	return gtpu.Endpoint{Addr: c.Address, TEID: ident.TEID(c.ENBID)<<4 | ident.TEID(id)}
}

// TEID returns that endpoint's TEID as an IE.
func (c *S1Connection) TEID(id s1ap.ERABID) s1ap.GTPTEID { return s1.TEID(c.Tunnel(id).TEID) }

// RequestRelease sends a UE Context Release Request (8.3.2).
func (c *S1Connection) RequestRelease(cause s1ap.CauseRadioNetwork) {
	c.Send(&s1ap.UEContextReleaseRequest{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, Cause: s1.RadioCause(cause)})
}

// Released confirms a UE Context Release Command, and returns the name of its cause (8.3.3).
func (c *S1Connection) Released() string {
	c.Helper()
	return c.released(Expect[*s1ap.UEContextReleaseCommand](c))
}

func (c *S1Connection) released(command *s1ap.UEContextReleaseCommand) string {
	c.Helper()
	c.ConfirmRelease(command)
	c.Settle()
	return s1.CauseText(command.Cause)
}

// ConfirmRelease answers a UE Context Release Command that the script has read.
func (c *S1Connection) ConfirmRelease(command *s1ap.UEContextReleaseCommand) {
	c.Helper()
	if pair := command.UES1APIDs.UES1APIDPair; pair != nil {
		Equal(c, "the released eNB UE S1AP ID", pair.ENBUES1APID, c.ENBID)
		c.MMEID = pair.MMEUES1APID
	} else if id := command.UES1APIDs.MMEUES1APID; id != nil {
		c.MMEID = *id
	}
	c.Ended = true
	c.Send(&s1ap.UEContextReleaseComplete{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID})
}

// SetUpBearer admits the first E-RAB of an E-RAB Setup Request, and returns its NAS PDU (8.2.1).
func (c *S1Connection) SetUpBearer() []byte {
	c.Helper()
	items := Expect[*s1ap.ERABSetupRequest](c).ERABToBeSetupListBearerSUReq
	c.admitBearers(items[:1])
	return items[0].NASPDU
}

func (c *S1Connection) admitBearers(items s1ap.ERABToBeSetupListBearerSUReq) {
	c.Helper()
	response := &s1ap.ERABSetupResponse{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID}
	for _, item := range items {
		response.ERABSetupListBearerSURes = append(response.ERABSetupListBearerSURes,
			s1ap.ERABSetupItemBearerSURes{ERABID: item.ERABID, TransportLayerAddress: s1.Address(c.Address), GTPTEID: c.TEID(item.ERABID)})
	}
	c.Send(response)
}

// RefuseBearer fails that E-RAB instead.
func (c *S1Connection) RefuseBearer(cause s1ap.CauseRadioNetwork) {
	c.Helper()
	item := Expect[*s1ap.ERABSetupRequest](c).ERABToBeSetupListBearerSUReq[0]
	c.Send(&s1ap.ERABSetupResponse{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID,
		ERABFailedToSetupListBearerSURes: s1ap.ERABList{{ERABID: item.ERABID, Cause: s1.RadioCause(cause)}}})
}

// ReleaseBearers confirms an E-RAB Release Command (8.2.3).
func (c *S1Connection) ReleaseBearers() *s1ap.ERABReleaseCommand {
	c.Helper()
	command := Expect[*s1ap.ERABReleaseCommand](c)
	c.confirmBearerRelease(command)
	return command
}

func (c *S1Connection) confirmBearerRelease(command *s1ap.ERABReleaseCommand) {
	c.Helper()
	response := &s1ap.ERABReleaseResponse{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID}
	for _, item := range command.ERABToBeReleasedList {
		response.ERABReleaseListBearerRelComp = append(response.ERABReleaseListBearerRelComp, s1ap.ERABReleaseItemBearerRelComp{ERABID: item.ERABID})
	}
	c.Send(response)
}

// CancelHandover runs Handover Cancellation (8.4.5).
func (c *S1Connection) CancelHandover() {
	c.Helper()
	c.Send(&s1ap.HandoverCancel{MMEUES1APID: c.MMEID, ENBUES1APID: c.ENBID, Cause: s1.RadioCause(s1ap.CauseRadioNetworkHandoverCancelled)})
	Expect[*s1ap.HandoverCancelAcknowledge](c)
}
