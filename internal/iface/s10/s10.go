// Package s10 is how control nodes pass a UE to one another: S10 between MMEs,
// and S3 between an MME and an SGSN. The comments cite TS 29.274.
//
// There are three exchanges:
//
//	Identification      a UE attaches with another node's identity
//	Context             a UE moves while idle
//	Forward Relocation  a UE is handed over
//
// Everything runs on the node's loop. A done function is called once, as a later event.
package s10

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/node"
)

// Handler is the side of the node that is asked.
type Handler interface {
	// Identify returns the IMSI and the MM context of a UE that attaches elsewhere.
	Identify(from Peer, req Identity) (Context, error)
	// GiveContext returns all that the node holds for a UE. Unless it fails,
	// acknowledged is called later. After an error there, the new node may
	// still have taken the context, so its COUNTs are spent.
	GiveContext(from Peer, req Identity) (_ Context, acknowledged func(error), _ error)
	// Relocate prepares for a handover. The node ends in with Refuse or Close.
	Relocate(in *Incoming, req RelocationRequest)
}

// Kind is a kind of control node.
type Kind uint8

// The kinds.
const (
	MME Kind = iota
	SGSN
)

// Peer is a control node, by its GTP-C address.
type Peer struct {
	Address netip.Addr
	Kind    Kind
}

// Service is one node's end of S10 and S3.
type Service struct {
	// OnConfiguration, if set, takes what another MME gives to TransferConfiguration.
	OnConfiguration func(from Peer, container []byte)
	// Prepare, if set, comes before each Identify and GiveContext of the handler, and calls answer when those may run.
	Prepare func(given Identity, answer func())

	env      *node.Env
	endpoint *gtpc.Endpoint
	self     Peer
	peers    []Peer
	handler  Handler
	silent   map[Peer]bool

	outgoing map[ident.TEID]*Outgoing
	incoming map[ident.TEID]*Incoming
	byIMSI   map[subscriberAt]*Incoming
}

type subscriberAt struct {
	peer netip.Addr
	imsi ident.IMSI
}

// New serves the given peers, and no others, on the endpoint that the node has for S11 or S4.
func New(env *node.Env, endpoint *gtpc.Endpoint, kind Kind, peers []Peer, h Handler) *Service {
	s := &Service{
		env: env, endpoint: endpoint, self: Peer{endpoint.Advertised(), kind}, peers: peers, handler: h, silent: map[Peer]bool{},
		outgoing: map[ident.TEID]*Outgoing{}, incoming: map[ident.TEID]*Incoming{}, byIMSI: map[subscriberAt]*Incoming{},
	}
	endpoint.Share(gtpv2.IdentificationRequest, gtpv2.ConfigurationTransferTunnel, events{s})
	return s
}

// SetPeers changes whose requests are served. Exchanges that are under way may end by their timers.
func (s *Service) SetPeers(peers []Peer) { s.peers = peers }

// events takes the peers' requests. No exchange lasts long enough to need word of a peer's failure.
type events struct{ *Service }

// Request takes an initial message. The answers hold keys, so only a configured peer gets one.
func (s events) Request(r *gtpc.Received) {
	i := slices.IndexFunc(s.peers, func(p Peer) bool { return p.Address == r.From.Addr() })
	if i < 0 {
		s.env.Discard(gtpc.Layer, "unknown-peer", "from", r.From, "message", r.Type.String())
		return
	}
	switch peer := s.peers[i]; r.Type {
	case gtpv2.IdentificationRequest:
		s.identificationRequested(peer, r)
	case gtpv2.ContextRequest:
		s.contextRequested(peer, r)
	case gtpv2.ForwardRelocationRequest:
		s.relocationRequested(peer, r)
	case gtpv2.ForwardRelocationCompleteNotification:
		s.completeNotified(peer, r)
	case gtpv2.ForwardAccessContextNotification:
		s.accessContextNotified(peer, r)
	case gtpv2.RelocationCancelRequest:
		s.cancelRequested(peer, r)
	case gtpv2.ConfigurationTransferTunnel:
		s.configurationTransferred(peer, r)
	}
}

// Relocations returns how many handovers it keeps track of.
func (s *Service) Relocations() int { return len(s.outgoing) + len(s.incoming) }

// newTEID is random, so that a late message, or one for an earlier run, finds nothing.
func (s *Service) newTEID() (id ident.TEID) {
	for id == 0 || s.outgoing[id] != nil || s.incoming[id] != nil {
		id = ident.TEID(s.env.Rand.Uint64())
	}
	return id
}

func (s *Service) senderIE(to Peer, id ident.TEID) gtpv2.IE {
	interfaces := [2][2]gtpv2.Interface{MME: {gtpv2.S10MME, gtpv2.S3MME}, SGSN: {gtpv2.S3SGSN, gtpv2.S16SGSN}}
	return gtpv2.IEFTEID.New(0, gtpv2.NewFTEID(interfaces[s.self.Kind][to.Kind], id, s.self.Address))
}

// ask sends a request. done gets the answer if there is one, and an error unless it accepts.
func (s *Service) ask(to Peer, m gtpv2.Message, done func(*gtpc.Received, error)) {
	s.endpoint.Request(to.Address, m, func(r *gtpc.Received, err error) { done(r, verdict(r, err)) })
}

func verdict(r *gtpc.Received, err error) error {
	if err != nil {
		return err
	}
	reader := r.Reader()
	cause := gtpv2.IECause.Need(reader, 0).Value
	if err = reader.Err(); err == nil && !cause.Accepted() {
		err = fmt.Errorf("%v refused: %w", r.From.Addr(), Cause(cause))
	}
	return err
}

// Cause is why a peer refused, numbered as in table 8.4-1. Test with errors.Is.
type Cause gtpv2.CauseValue

// The causes that nodes act on.
const (
	ErrNotFound          = Cause(gtpv2.ContextNotFound)
	ErrNotVerified       = Cause(gtpv2.UserAuthenticationFailed)
	ErrSignatureMismatch = Cause(gtpv2.PTMSISignatureMismatch)
	ErrNoResources       = Cause(gtpv2.NoResourcesAvailable)
	ErrRelocationFailed  = Cause(gtpv2.RelocationFailure)
)

func (c Cause) Error() string { return gtpv2.CauseValue(c).String() }

func causeOf(err error) gtpv2.CauseValue {
	if cause, ok := errors.AsType[Cause](err); ok {
		return gtpv2.CauseValue(cause)
	}
	if err != nil {
		return gtpv2.RequestRejected
	}
	return gtpv2.RequestAccepted
}

func causeIE(err error) gtpv2.IE { return gtpv2.IECause.New(0, gtpv2.Cause{Value: causeOf(err)}) }
