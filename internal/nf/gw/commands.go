package gw

import (
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
	"github.com/keyhop/keyhop/internal/iface/s11"
	"github.com/keyhop/keyhop/internal/node"
)

// SessionStatus describes a PDN connection.
type SessionStatus struct {
	IMSI ident.IMSI `json:"imsi"`
	APN  ident.APN  `json:"apn"`
	RAT  s11.RAT    `json:"rat"`
	pdnconn.Addresses
	AMBR eps.AMBR `json:"ambr"`
	Usage
	SecondaryRAT SecondaryRATUsage `json:"secondary_rat,omitzero"`
	Bearers      []BearerStatus    `json:"bearers"`
}

// BearerStatus describes a bearer. Downlink is zero while the UE is idle.
type BearerStatus struct {
	EBI ident.EBI `json:"ebi"`
	eps.QoS
	Priority uint8         `json:"priority"`
	Uplink   gtpu.Endpoint `json:"uplink"`
	Downlink gtpu.Endpoint `json:"downlink,omitzero"`
	Filters  []string      `json:"filters,omitempty"`
}

// Commands implements node.Node.
func (g *Gateway) Commands() []node.Command {
	return []node.Command{
		node.Query("status", "show the size of each table", func(node.None) (map[string]int, error) { return g.Gauges(), nil }),
		node.Inquiry("sessions", "list the PDN connections with their tunnels, rates and traffic", g.sessionsCommand),
		node.Action("modify-bearer", "change a bearer's class, rates or filters, or its PDN connection's AMBR", g.modifyCommand),
	}
}

type sessionsParams struct {
	IMSI ident.IMSI `yaml:"imsi" help:"list only this UE's"`
}

func (g *Gateway) sessionsCommand(p sessionsParams, answer func([]SessionStatus, error)) {
	node.List(g.byIMSI, p.IMSI, "has a session", g.appendSessions, answer)
}

// Sessions describes every PDN connection at once, in order of IMSI.
func (g *Gateway) Sessions() (list []SessionStatus) {
	for _, ue := range g.byIMSI.All() {
		list = g.appendSessions(list, ue)
	}
	return list
}

func (g *Gateway) appendSessions(list []SessionStatus, ue *ueContext) []SessionStatus {
	for _, b := range ue.bearers {
		if b.isDefault() {
			list = append(list, g.describe(b.session))
		}
	}
	return list
}

func (g *Gateway) describe(s *session) SessionStatus {
	status := SessionStatus{IMSI: s.ue.IMSI, APN: s.apn.Name, RAT: s.ue.rat, Addresses: s.addresses, AMBR: s.currentAMBR(), Usage: s.usage()}
	status.SecondaryRAT = s.secondaryRAT
	for _, b := range s.ue.bearers {
		if b.session != s {
			continue
		}
		bearer := BearerStatus{EBI: b.ebi, QoS: b.qos.Value().QoS, Priority: b.qos.Value().ARP.Priority, Uplink: g.endpoint(b.uplink), Downlink: b.downlink}
		for _, f := range b.filters {
			bearer.Filters = append(bearer.Filters, f.String())
		}
		status.Bearers = append(status.Bearers, bearer)
	}
	return status
}
