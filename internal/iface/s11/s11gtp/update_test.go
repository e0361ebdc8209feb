package s11gtp

import (
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

func modifyFromBothSides(t *testing.T, r *rig) {
	u := r.user()
	s := u.connect()
	command := s11.ModifyBearerCommand{Context: s.Context, EBI: 5, QoS: s.QoS, AMBR: eps.AMBR{Uplink: 3e6, Downlink: 4e6}}
	command.QoS.QCI, u.refusal = 7, s11.ErrUERefuses
	must.FailWith(t, tell(u, u.ChangeSubscribedQoS, command), s11.ErrUERefuses)
	u.refusal = nil
	must.Do(tell(u, u.ChangeSubscribedQoS, command))
	if got := u.updated[1]; got.EBI != 5 || got.QoS != command.QoS || got.AMBR != command.AMBR || got.PTI != 0 || got.TFT != nil {
		t.Errorf("the update for a subscription is %+v", got)
	}
	command.EBI = 9
	must.FailWith(t, tell(u, u.ChangeSubscribedQoS, command), s11.ErrContextNotFound)

	flow := func(operation tft.Operation, filter string) tft.Encoded {
		return must.Get(tft.TFT{Operation: operation, Filters: []tft.Filter{must.Get(tft.ParseFilter(filter))}}.Encode())
	}
	asked := s11.ResourceRequest{Context: s.Context, LinkedEBI: 5, PTI: 3, QoS: eps.QoS{QCI: 5}, TAD: flow(tft.Create, "udp")}
	must.FailWith(t, tell(u, u.RequestResources, asked), s11.ErrDenied)
	asked.QoS.QCI = 7
	must.Do(tell(u, u.RequestResources, asked))
	must.Equal(t, "the activation's PTI", u.created[0].PTI, 3)
	asked.EBI, asked.PTI, asked.QoS, asked.TAD = 7, 4, eps.QoS{}, flow(tft.ReplaceFilters, "icmp")
	must.Do(tell(u, u.RequestResources, asked))
	if got := u.updated[2]; got.EBI != 7 || got.PTI != 4 || got.QoS.QCI != 0 || got.AMBR != command.AMBR || r.downlink(s.Addresses.IPv4)[0].TEID != 7 {
		t.Errorf("the update for the UE is %+v; traffic went to %v", got, r.tunnels)
	}
	asked.PTI, asked.TAD = 5, flow(tft.DeleteFilters, "icmp")
	must.Do(tell(u, u.RequestResources, asked))
	must.Equal(t, "the release", u.deleted[0], s11.DeleteBearerRequest{UE: s11.UE{IMSI: imsi, Context: s.Context}, EBI: 7, PTI: 5})
}

func TestModificationInAnEmbeddedGateway(t *testing.T) { modifyFromBothSides(t, newRig(false)) }

func TestModificationOnTheWire(t *testing.T) {
	r := newRig(true)
	modifyFromBothSides(t, r)
	var command gtpv2.Message
	for _, datagram := range r.control { // 7.6
		switch m := must.Get(gtpv2.Decode(datagram)); {
		case m.Type.IsCommand():
			command = m
		case m.Type == gtpv2.UpdateBearerRequest, m.Type == gtpv2.DeleteBearerRequest:
			must.Equal(t, "the sequence number of a triggered request", m.Sequence, command.Sequence)
		}
	}
	tsharktest.Check(t, strings.Join(tsharktest.Dissect(t, "gtpv2", r.control), "\n"),
		"Modify Bearer Command", "Modify Bearer Failure Indication", "Update Bearer Request", "Update Bearer Response", "Bearer Resource Command",
		"Bearer Resource Failure Indication", "Service denied", "UE refuses", "AMBR Downlink", "Label (QCI): 7", "Replace packet filters", "Procedure Transaction Id: 5")
}
