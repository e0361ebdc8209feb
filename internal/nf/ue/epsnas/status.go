package epsnas

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security"
)

// Status describes a UE. It holds no key, and shares no memory with the UE.
type Status struct {
	IMSI      ident.IMSI `json:"imsi"`
	State     string     `json:"state"`
	Connected bool       `json:"connected"`
	// Obstacle is why the UE cannot turn to the network now.
	Obstacle string `json:"obstacle,omitempty"`
	GUTI     string `json:"guti,omitempty"`
	TAI      string `json:"tai,omitempty"`
	Network  string `json:"network,omitempty"`
	// NetworkTime is the time that the network last told.
	NetworkTime time.Time         `json:"network_time,omitzero"`
	PowerSaving PowerSavingStatus `json:"power_saving,omitzero"`
	*SecurityStatus
	PDNs []PDNStatus `json:"pdns,omitempty"`
}

// SecurityStatus describes the current NAS security context. The COUNTs are the next to be used.
type SecurityStatus struct {
	KSI uint8 `json:"ksi"`
	// Mapped says that the context comes from UMTS keys.
	Mapped bool `json:"mapped,omitempty"`
	security.Algorithms
	UplinkCount   security.Count `json:"uplink_count"`
	DownlinkCount security.Count `json:"downlink_count"`
}

// PDNStatus describes a PDN connection. Its first bearer is the default one.
type PDNStatus struct {
	APN ident.APN `json:"apn"`
	iphost.Status
	AMBR  eps.AMBR     `json:"ambr,omitzero"`
	PCSCF []netip.Addr `json:"p_cscf,omitempty"`
	// Acknowledged says that the network has accepted the user name and password.
	Acknowledged bool           `json:"credentials_accepted,omitempty"`
	Bearers      []BearerStatus `json:"bearers"`
}

// BearerStatus describes an EPS bearer.
type BearerStatus struct {
	EBI ident.EBI `json:"ebi"`
	eps.QoS
	Filters []string `json:"filters,omitempty"`
}

// Status describes the UE.
func (u *UE) Status() Status {
	s := Status{IMSI: u.IMSI, State: u.state.String(), Connected: u.Conn.Link == mobility.Connected, GUTI: u.gutiText(), Network: u.NetworkName}
	s.NetworkTime, s.PowerSaving = u.networkTime, u.powerSavingStatus()
	if why := cmp.Or(u.noVoice, u.obstacle()); why != nil {
		s.Obstacle = why.Error()
	}
	if u.LastTAI != nil {
		s.TAI = u.LastTAI.String()
	}
	if c := u.current; c != nil {
		s.SecurityStatus = &SecurityStatus{c.KSI().Value(), c.KSI().IsMapped(), c.Algorithms(), c.NextCount(security.Uplink), c.NextCount(security.Downlink)}
	}
	for _, p := range u.pdns {
		s.PDNs = append(s.PDNs, u.pdnStatus(p))
	}
	return s
}

func (u *UE) pdnStatus(p *pdn) PDNStatus {
	s := PDNStatus{APN: p.apn, Status: p.ip.Status(), AMBR: p.ambr, PCSCF: slices.Clone(p.pcscf), Acknowledged: p.acknowledged}
	for _, b := range u.bearers {
		if b.pdn == p {
			status := BearerStatus{EBI: b.ebi, QoS: b.qos}
			for _, f := range b.filters {
				status.Filters = append(status.Filters, f.String())
			}
			s.Bearers = append(s.Bearers, status)
		}
	}
	return s
}

// Totals adds up UEs.
type Totals struct{ Registered, Connected, PDNs, Bearers, QueuedPackets int }

// Add counts u in.
func (t *Totals) Add(u *UE) {
	if u.IsRegistered() {
		t.Registered++
	}
	if u.Conn.Link == mobility.Connected {
		t.Connected++
	}
	t.PDNs += len(u.pdns)
	t.Bearers += len(u.bearers)
	t.QueuedPackets += u.queue.Len()
}
