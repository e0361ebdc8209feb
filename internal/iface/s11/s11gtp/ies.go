package s11gtp

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// slot is the instance and the interface type of an F-TEID in some message.
type slot struct {
	instance uint8
	iface    gtpv2.Interface
}

// slots says how one F-TEID is carried: for E-UTRAN and for UTRAN with a direct tunnel,
// indexed by s11.RAT, and then for an SGSN in the user plane.
type slots [3]slot

// The F-TEIDs of the tables in 7.2.
var (
	createdUplink    = slots{{0, gtpv2.S1USGW}, {3, gtpv2.S12SGW}, {1, gtpv2.S4USGW}}
	modifyDownlink   = slots{{0, gtpv2.S1UENB}, {2, gtpv2.S12RNC}, {3, gtpv2.S4USGSN}}
	modifiedUplink   = slots{{0, gtpv2.S1USGW}, {1, gtpv2.S12SGW}, {2, gtpv2.S4USGW}}
	offeredUplink    = slots{{0, gtpv2.S1USGW}, {2, gtpv2.S12SGW}, {3, gtpv2.S4USGW}}
	acceptedDownlink = slots{{0, gtpv2.S1UENB}, {4, gtpv2.S12RNC}, {6, gtpv2.S4USGSN}}
	acceptedUplink   = slots{{1, gtpv2.S1USGW}, {5, gtpv2.S12SGW}, {7, gtpv2.S4USGW}}
	forwardTo        = slots{{0, gtpv2.ENBDownlinkForwarding}, {3, gtpv2.RNCForwarding}, {2, gtpv2.SGSNForwarding}}
	forwardVia       = slots{{0, gtpv2.SGWDownlinkForwarding}, {1, gtpv2.SGWDownlinkForwarding}, {2, gtpv2.SGWDownlinkForwarding}}

	uplinkForwardTo  = slot{4, gtpv2.ENBUplinkForwarding}
	uplinkForwardVia = slot{4, gtpv2.SGWUplinkForwarding}
	pgwControl       = slot{1, gtpv2.S5CPGW}
	createdPGWUser   = slot{2, gtpv2.S5UPGW}
	offeredPGWUser   = slot{1, gtpv2.S5UPGW}
	sender           = slots{{0, gtpv2.S11MME}, {0, gtpv2.S4CSGSN}}
	gatewayControl   = slot{0, gtpv2.S11S4SGW}
)

const viaSGSN = 2

// ie returns no IE for the zero endpoint.
func (s slot) ie(e gtpu.Endpoint) gtpv2.IE {
	return gtpv2.IEFTEID.New(s.instance, gtpv2.NewFTEID(s.iface, e.TEID, e.Addr)).If(e.IsValid())
}

// get prefers an address of local's IP version.
func (s slot) get(r gtpv2.Reader, local netip.Addr) gtpu.Endpoint {
	f, _ := gtpv2.IEFTEID.Get(r, s.instance)
	return gtpu.Endpoint{Addr: f.AddrFor(local), TEID: f.TEID}
}

func (s slot) need(r gtpv2.Reader, local netip.Addr) gtpu.Endpoint {
	gtpv2.IEFTEID.Need(r, s.instance)
	return s.get(r, local)
}

// get takes the F-TEID of the given technology, or else whichever is there.
func (s slots) get(r gtpv2.Reader, rat s11.RAT, local netip.Addr) gtpu.Endpoint {
	for _, candidate := range [...]slot{s[rat], s[viaSGSN], s[0], s[1]} {
		if e := candidate.get(r, local); e.IsValid() {
			return e
		}
	}
	return gtpu.Endpoint{}
}

// offer returns the F-TEIDs of the gateway's end of a bearer. An SGSN gets two, and chooses between S12 and S4-U.
func (s slots) offer(rat s11.RAT, e gtpu.Endpoint) []gtpv2.IE {
	return []gtpv2.IE{s[rat].ie(e), s[viaSGSN].ie(e).If(rat == s11.UTRAN)}
}

func ebiIE(ebi ident.EBI) gtpv2.IE { return gtpv2.IEEBI.New(0, ebi) }

func bearerIE(members ...gtpv2.IE) gtpv2.IE { return gtpv2.IEBearerContext.New(0, members) }

// bearersIn returns a reader for each bearer context of instance 0.
func bearersIn(r gtpv2.Reader) (readers []gtpv2.Reader) {
	all := gtpv2.IEBearerContext.All(r, 0)
	for _, members := range all[:min(len(all), maxBearers)] {
		readers = append(readers, r.In(members))
	}
	return readers
}

func qosIE(q pdnconn.QoS) gtpv2.IE {
	return gtpv2.IEBearerQoS.New(0, gtpv2.BearerQoS{QoS: q.QoS, ARP: gtpv2.ARP(q.ARP)})
}

func qosOf(q gtpv2.BearerQoS) pdnconn.QoS { return pdnconn.QoS{QoS: q.QoS, ARP: pdnconn.ARP(q.ARP)} }

func ratIE(rat s11.RAT) gtpv2.IE {
	return gtpv2.IERATType.New(0, [...]gtpv2.RATType{s11.EUTRAN: gtpv2.EUTRAN, s11.UTRAN: gtpv2.UTRAN}[rat])
}

func ratOf(t gtpv2.RATType) s11.RAT {
	if t == gtpv2.UTRAN || t == gtpv2.GERAN || t == gtpv2.HSPAEvolution {
		return s11.UTRAN
	}
	return s11.EUTRAN
}

func indicationIE(flags gtpv2.Indication) gtpv2.IE {
	return gtpv2.IEIndication.New(0, flags).If(flags != 0)
}

func directTunnel(rat s11.RAT) gtpv2.Indication {
	if rat == s11.UTRAN {
		return gtpv2.DirectTunnel
	}
	return 0
}

func paaIE(p gtpv2.PAA) gtpv2.IE {
	if p.IPv6.IsValid() {
		p.PrefixBits = 64
	}
	return gtpv2.IEPAA.New(0, p)
}

func causeIE(v gtpv2.CauseValue) gtpv2.IE { return gtpv2.IECause.New(0, gtpv2.Cause{Value: v}) }

// causeOf returns the GTP cause for err. An s11.Cause has its number on the wire.
func causeOf(err error) gtpv2.CauseValue {
	if err == nil {
		return gtpv2.RequestAccepted
	}
	if cause, ok := errors.AsType[s11.Cause](err); ok {
		return gtpv2.CauseValue(cause)
	}
	return gtpv2.RequestRejected
}

// outcome turns silence or a refusal into an error that wraps an s11.Cause.
func outcome(answer *gtpc.Received, err error) error {
	switch {
	case errors.Is(err, gtpc.ErrNoAnswer):
		return fmt.Errorf("%w: %w", s11.ErrUnavailable, err)
	case errors.Is(err, gtpc.ErrBusy):
		return fmt.Errorf("%w: %w", s11.ErrNoResources, err)
	case err != nil:
		return fmt.Errorf("%w: %w", s11.ErrInvalidRequest, err)
	}
	r := answer.Reader()
	switch cause := gtpv2.IECause.Need(r, 0); {
	case r.Err() != nil:
		return faulty(answer, r.Err())
	case cause.Offending != 0 && !cause.Value.Accepted():
		return fmt.Errorf("%w: %v objects to IE %v", s11.Cause(cause.Value), answer.From.Addr(), cause.Offending)
	case !cause.Value.Accepted():
		return s11.Cause(cause.Value)
	}
	return nil
}

func faulty(answer *gtpc.Received, err error) error {
	return fmt.Errorf("%w: %v from %v: %w", s11.ErrRejected, answer.Type, answer.From.Addr(), err)
}

// accepted reads the cause in a bearer context, which some peers leave out.
func accepted(bearer gtpv2.Reader) bool {
	cause, told := gtpv2.IECause.Get(bearer, 0)
	return !told || cause.Value.Accepted()
}

// forwardingIEs and forwardingIn serve both the request and the response (7.2.18, 7.2.19).
func forwardingIEs(f s11.Forwarding, downlink []slot, uplink slot, more ...gtpv2.IE) (ies []gtpv2.IE) {
	for _, b := range f.Bearers {
		members := append([]gtpv2.IE{ebiIE(b.EBI)}, more...)
		for _, s := range downlink {
			members = append(members, s.ie(b.Downlink))
		}
		ies = append(ies, bearerIE(append(members, uplink.ie(b.Uplink))...))
	}
	return ies
}

func forwardingIn(r gtpv2.Reader, id s11.ContextID, rat s11.RAT, downlink slots, uplink slot, local netip.Addr) s11.Forwarding {
	f := s11.Forwarding{Context: id}
	for _, b := range bearersIn(r) {
		f.Bearers = append(f.Bearers, s11.ForwardingBearer{EBI: gtpv2.IEEBI.Need(b, 0), Downlink: downlink.get(b, rat, local), Uplink: uplink.get(b, local)})
	}
	return f
}
