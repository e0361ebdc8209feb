package iutest

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
)

// RNC sends only what a test tells it to.
type RNC struct {
	Inbox
	Site    *sim.Host
	Address netip.Addr
	// Accepted is the last connection that the core opened.
	Accepted *Link
	id       ident.GlobalRNCID
	service  *sigtran.Service
	lastID   ranap.IuSignallingConnectionIdentifier
}

// Inbox holds the messages that a test has yet to read.
type Inbox struct {
	bed      *Bed
	messages []ranap.Message
}

// NewRNC connects an RNC, and resets the interface.
func (b *Bed) NewRNC(id ident.RNCID) *RNC {
	r := &RNC{Inbox: Inbox{bed: b}, id: ident.GlobalRNCID{PLMN: b.cfg.PLMN, RNC: id}, Address: netip.AddrFrom4([4]byte{127, 0, 1, byte(id)})}
	r.Site = b.Host(r.id.String(), r.Address)
	link := sigtran.Link{Address: b.cfg.Iu.Listen, PointCodes: []sigtran.PointCode{b.cfg.Iu.PointCode}}
	var err error
	r.service, err = sigtran.Start(r.Site.Env, sigtran.Config{PointCode: 1000 + sigtran.PointCode(id), Links: []sigtran.Link{link}}, rncHandler{r})
	b.Must(err)
	b.Settle()
	r.Reset()
	return r
}

type rncHandler struct{ *RNC }

func (rncHandler) Reachable(sigtran.PointCode, bool)         {}
func (r rncHandler) Unitdata(_ sigtran.Address, data []byte) { r.take(data) }

func (r rncHandler) Accept(conn *sigtran.Conn) sigtran.ConnHandler {
	r.Accepted = &Link{Inbox: Inbox{bed: r.bed}, conn: conn}
	return linkHandler{r.Accepted}
}

func (in *Inbox) take(data []byte) {
	msg, err := ranap.Decode(data)
	in.bed.Must(err)
	in.messages, in.bed.Sent = append(in.messages, msg), append(in.bed.Sent, data)
}

// Take empties the inbox.
func (in *Inbox) Take() []ranap.Message {
	in.bed.Settle()
	all := in.messages
	in.messages = nil
	return all
}

// Quiet requires that nothing has come.
func (in *Inbox) Quiet() {
	in.bed.Helper()
	if all := in.Take(); len(all) > 0 {
		in.bed.Fatalf("unexpected %s", describe(all[0]))
	}
}

func (in *Inbox) inbox() *Inbox { return in }

// Expect requires the next message to be a T.
func Expect[T ranap.Message](from interface{ inbox() *Inbox }) (want T) {
	in := from.inbox()
	in.bed.Helper()
	in.bed.Settle()
	if len(in.messages) == 0 {
		in.bed.Fatalf("nothing came, want %T", want)
	}
	got, ok := in.messages[0].(T)
	if !ok {
		in.bed.Fatalf("got %s, want %T", describe(in.messages[0]), want)
	}
	in.messages = in.messages[1:]
	return got
}

func (b *Bed) encode(msg ranap.Message) []byte {
	data, err := ranap.Append(nil, msg)
	b.Must(err)
	return data
}

// Broadcast sends a connectionless message.
func (r *RNC) Broadcast(msg ranap.Message) { r.BroadcastBytes(r.bed.encode(msg)) }

// BroadcastBytes is Broadcast for any octets.
func (r *RNC) BroadcastBytes(data []byte) {
	_ = r.service.Send(sigtran.RANAP(r.bed.cfg.Iu.PointCode), data) // a fuzzer's may be refused
}

// Reset resets the interface.
func (r *RNC) Reset() {
	r.Broadcast(&ranap.Reset{Cause: ranap.Cause{Misc: new(ranap.CauseMiscOmIntervention)},
		CNDomainIndicator: iu.Domain(r.bed.Domain), GlobalRNCID: new(iu.GlobalRNCID(r.id))})
	Expect[*ranap.ResetAcknowledge](r)
}

// Announce tells the node of extensions, and returns its answer.
func (r *RNC) Announce(runs extension.Set) extension.Set {
	r.Broadcast(runs.RANAP())
	answer, _ := extension.FromRANAP(Expect[*ranap.PrivateMessage](r))
	return answer
}

// Link is the RNC's end of a signalling connection.
type Link struct {
	Inbox
	ID     ranap.IuSignallingConnectionIdentifier
	Closed bool
	conn   *sigtran.Conn
}

type linkHandler struct{ *Link }

func (l linkHandler) Receive(_ *sigtran.Conn, data []byte) { l.take(data) }
func (l linkHandler) Closed(*sigtran.Conn, error)          { l.Link.Closed = true }

// Connect opens a connection with any first message.
func (r *RNC) Connect(first []byte) *Link {
	l := &Link{Inbox: Inbox{bed: r.bed}, ID: r.lastID}
	var err error
	l.conn, err = r.service.Connect(sigtran.RANAP(r.bed.cfg.Iu.PointCode), first, linkHandler{l})
	r.bed.Must(err)
	return l
}

// Open opens a connection for a UE.
func (r *RNC) Open(area ident.RAI, pdu []byte) *Link {
	r.lastID++
	msg := &ranap.InitialUEMessage{CNDomainIndicator: iu.Domain(r.bed.Domain), LAI: iu.LAI(area.LAI()), NASPDU: pdu,
		SAI: iu.SAI(ident.SAI{PLMN: area.PLMN, LAC: area.LAC, SAC: 1}), IuSigConId: r.lastID, GlobalRNCID: iu.GlobalRNCID(r.id)}
	if r.bed.Domain == ident.PSDomain {
		msg.RAC = &ranap.RAC{byte(area.RAC)}
	}
	return r.Connect(r.bed.encode(msg))
}

// Send sends a message on the connection.
func (l *Link) Send(msg ranap.Message) { l.SendBytes(l.bed.encode(msg)) }

// SendBytes is Send for any octets. They are lost if the connection has closed.
func (l *Link) SendBytes(data []byte) { _ = l.conn.Send(data) }

// Released requires an Iu Release Command, and completes the release.
func (l *Link) Released() {
	l.bed.Helper()
	Expect[*ranap.IuReleaseCommand](l)
	l.Send(&ranap.IuReleaseComplete{})
	l.Quiet()
	l.bed.Equal("SCCP's release", l.Closed, true)
}

// Lose tells the core that the radio link has failed.
func (l *Link) Lose() {
	l.bed.Helper()
	l.Send(&ranap.IuReleaseRequest{Cause: iu.RadioCause(ranap.CauseRadioNetworkRadioConnectionWithUELost)})
	l.Released()
}
