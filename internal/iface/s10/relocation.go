package s10

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// RelocationRequest is a Forward Relocation Request (7.3.1).
type RelocationRequest struct {
	Context
	Target gtpv2.Target
	Cause  RadioCause
	// Container is the source-to-target transparent container, in the target's protocol.
	Container        []byte
	DirectForwarding bool
	// NextHop is the encoded cell-bound extension, with the binding of the UE's chain.
	// It is nil from an MME that does not run cell-bound keys.
	NextHop []byte
}

// RelocationResponse is a Forward Relocation Response (7.3.2). A refusal has only the cause.
type RelocationResponse struct {
	// Bearers is those that the target set up, with its endpoints for forwarded data.
	Bearers   []s11.ForwardingBearer
	Container []byte // target to source
	Cause     RadioCause
	NextHop   []byte // nil from an MME that does not run cell-bound keys
}

// RadioCause is a cause of S1AP or of RANAP (8.49), or neither.
type RadioCause struct {
	S1AP  s1ap.Cause
	RANAP uint16
}

func (c RadioCause) ie() gtpv2.IE {
	s1 := func(group uint8, value uint16) gtpv2.IE {
		return gtpv2.IEFCause.New(0, gtpv2.FCause{Group: group, Value: value})
	}
	switch cause := c.S1AP; {
	case cause.RadioNetwork != nil:
		return s1(0, uint16(*cause.RadioNetwork))
	case cause.Transport != nil:
		return s1(1, uint16(*cause.Transport))
	case cause.Nas != nil:
		return s1(2, uint16(*cause.Nas))
	case cause.Protocol != nil:
		return s1(3, uint16(*cause.Protocol))
	case cause.Misc != nil:
		return s1(4, uint16(*cause.Misc))
	}
	return gtpv2.IEFCause.New(1, gtpv2.FCause{Value: c.RANAP, Wide: true}).If(c.RANAP != 0)
}

func readRadioCause(r gtpv2.Reader) (c RadioCause) {
	ranap, _ := gtpv2.IEFCause.Get(r, 1)
	c.RANAP = ranap.Value
	switch f, ok := gtpv2.IEFCause.Get(r, 0); {
	case !ok || f.Wide:
	case f.Group == 0:
		c.S1AP.RadioNetwork = new(s1ap.CauseRadioNetwork(f.Value))
	case f.Group == 1:
		c.S1AP.Transport = new(s1ap.CauseTransport(f.Value))
	case f.Group == 2:
		c.S1AP.Nas = new(s1ap.CauseNas(f.Value))
	case f.Group == 3:
		c.S1AP.Protocol = new(s1ap.CauseProtocol(f.Value))
	case f.Group == 4:
		c.S1AP.Misc = new(s1ap.CauseMisc(f.Value))
	}
	return c
}

// layout is where the IEs go that depend on the target's radio system.
type layout struct {
	instance      uint8 // of the container, and of the list of bearers
	container     gtpv2.ContainerType
	downlink      uint8 // the instance of the F-TEID for forwarding
	downlinkFTEID gtpv2.Interface
}

var layouts = [...]layout{
	MME:  {0, gtpv2.EUTRANContainer, 0, gtpv2.ENBDownlinkForwarding},
	SGSN: {1, gtpv2.UTRANContainer, 3, gtpv2.RNCForwarding},
}

func (l layout) containerIE(value []byte) gtpv2.IE {
	return gtpv2.IEFContainer.New(l.instance, gtpv2.FContainer{Type: l.container, Value: value})
}

func (req RelocationRequest) ies(from, to Kind) gtpv2.IEs {
	plmn := req.Target.TAI.PLMN
	if req.Target.Type == gtpv2.TargetRNC {
		plmn = req.Target.RAI.PLMN
	}
	return append(req.Context.ies(from),
		gtpv2.IEIndication.New(0, gtpv2.DirectForwarding).If(req.DirectForwarding),
		layouts[to].containerIE(req.Container), gtpv2.IETarget.New(0, req.Target), req.Cause.ie(), gtpv2.IEPLMNID.New(0, plmn), privateIE(nextHopInstance, req.NextHop))
}

func readRelocationRequest(r gtpv2.Reader, self Peer) (req RelocationRequest, err error) {
	flags, _ := gtpv2.IEIndication.Get(r, 0)
	req = RelocationRequest{
		Target: gtpv2.IETarget.Need(r, 0), Cause: readRadioCause(r), DirectForwarding: flags&gtpv2.DirectForwarding != 0,
		Container: gtpv2.IEFContainer.Need(r, layouts[self.Kind].instance).Value, NextHop: readPrivate(r, nextHopInstance),
	}
	req.Context, err = readContext(r, self.Address)
	return req, err
}

func (response RelocationResponse) ies(from Kind) (ies gtpv2.IEs) {
	l := layouts[from]
	for _, b := range response.Bearers {
		ies = append(ies, gtpv2.IEBearerContext.New(l.instance, gtpv2.IEs{
			gtpv2.IEEBI.New(0, b.EBI), fteidIE(l.downlink, l.downlinkFTEID, b.Downlink), fteidIE(1, gtpv2.ENBUplinkForwarding, b.Uplink),
		}))
	}
	return append(ies, l.containerIE(response.Container), privateIE(nextHopInstance, response.NextHop))
}

func readRelocationResponse(r gtpv2.Reader, from Kind, local netip.Addr) (RelocationResponse, error) {
	l := layouts[from]
	response := RelocationResponse{Container: gtpv2.IEFContainer.Need(r, l.instance).Value, NextHop: readPrivate(r, nextHopInstance)}
	for _, members := range gtpv2.IEBearerContext.All(r, l.instance) {
		in := r.In(members)
		response.Bearers = append(response.Bearers, s11.ForwardingBearer{
			EBI: gtpv2.IEEBI.Need(in, 0), Downlink: optionalEndpoint(in, l.downlink, local), Uplink: optionalEndpoint(in, 1, local),
		})
	}
	return response, r.Err()
}
