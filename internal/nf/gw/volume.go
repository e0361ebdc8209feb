package gw

import "github.com/keyhop/keyhop/internal/node"

// Usage is what a session has carried, in IP packets with their headers, and what it has dropped above its rates.
type Usage struct {
	UplinkPackets    uint64 `json:"uplink_packets"`
	DownlinkPackets  uint64 `json:"downlink_packets"`
	UplinkOctets     uint64 `json:"uplink_octets"`
	DownlinkOctets   uint64 `json:"downlink_octets"`
	UplinkOverRate   uint64 `json:"uplink_over_rate"`
	DownlinkOverRate uint64 `json:"downlink_over_rate"`
}

func (g *Gateway) metersFor(a APNConfig) [2]*node.Volume {
	return [2]*node.Volume{
		up:   g.env.Meter(node.Flow{APN: string(a.Name), Direction: "uplink"}),
		down: g.env.Meter(node.Flow{APN: string(a.Name), Direction: "downlink"}),
	}
}

func (s *session) count(d direction, packet []byte) {
	s.carried[d].Add(packet)
	s.apn.meters[d].Add(packet)
}

func (s *session) usage() Usage {
	return Usage{s.carried[up].Packets, s.carried[down].Packets, s.carried[up].Octets, s.carried[down].Octets, s.overRate[up], s.overRate[down]}
}

// logUsage is silent about a session that carried nothing, so that signalling alone costs no more.
func (g *Gateway) logUsage(s *session) {
	if u := s.usage(); u != (Usage{}) {
		g.env.Log.Info("session-ended", "imsi", s.ue.IMSI, "apn", s.apn.Name,
			"uplink_octets", u.UplinkOctets, "downlink_octets", u.DownlinkOctets, "uplink_packets", u.UplinkPackets, "downlink_packets", u.DownlinkPackets)
	}
}
