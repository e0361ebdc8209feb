package s10

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/iface/gtpc"
)

// TransferConfiguration sends an S1AP SON Configuration Transfer to the MME of the eNB
// that it is for, in a Configuration Transfer Tunnel (7.3.18). There is no answer.
func (s *Service) TransferConfiguration(to Peer, target gtpv2.Target, container []byte) {
	s.endpoint.Send(to.Address, gtpv2.New(gtpv2.ConfigurationTransferTunnel, 0, layouts[MME].containerIE(container), gtpv2.IETarget.New(0, target)))
}

func (s *Service) configurationTransferred(from Peer, r *gtpc.Received) {
	reader := r.Reader()
	container := gtpv2.IEFContainer.Need(reader, 0)
	switch {
	case reader.Err() != nil:
		r.Refuse(0, 0, reader.Err())
	case from.Kind == MME && s.OnConfiguration != nil:
		s.OnConfiguration(from, container.Value)
	}
}
