package mme

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nassec"
	"github.com/keyhop/keyhop/security/nexthop"
)

// Status is the answer to the command status.
type Status struct {
	Name    string         `json:"name"`
	GUMMEI  string         `json:"gummei"`
	TACs    []ident.TAC    `json:"tacs"`
	S1      netip.AddrPort `json:"s1"`
	NextHop nexthop.Mode   `json:"next_hop"`
	Gauges  map[string]int `json:"gauges"`
	// Fallbacks lists the peers with which a guard is lost.
	Fallbacks []extension.Status `json:"fallbacks"`
}

// ENBStatus is a row of the command enbs.
type ENBStatus struct {
	ID      uint32         `json:"id"`
	Name    string         `json:"name"`
	PLMN    ident.PLMN     `json:"plmn"`
	Address netip.AddrPort `json:"address"`
	TACs    []ident.TAC    `json:"tacs"`
	Streams uint16         `json:"streams"`
	UEs     int            `json:"ues"`
	// Reduction is the percentage of the latest Overload Start.
	Reduction int `json:"reduction,omitempty"`
}

// UEStatus is a row of the command ues. It holds no key.
type UEStatus struct {
	IMSI   ident.IMSI   `json:"imsi"`
	IMEISV ident.IMEISV `json:"imeisv,omitempty"`
	GUTI   string       `json:"guti,omitempty"`
	EMM    string       `json:"emm"` // registered or deregistered
	ECM    string       `json:"ecm"` // connected or idle
	PLMN   ident.PLMN   `json:"plmn,omitzero"`
	TAC    ident.TAC    `json:"tac"`

	// LAI is set while the UE is attached for non-EPS services too.
	LAI string `json:"lai,omitempty"`

	// These are set while the UE is connected; NCC is that of the latest NH derived.
	ENB     *uint32      `json:"enb,omitempty"`
	MMEUEID uint32       `json:"mme_ue_id,omitempty"`
	NCC     *nexthop.NCC `json:"ncc,omitempty"`

	Ciphering     security.EEA   `json:"ciphering"`
	Integrity     security.EIA   `json:"integrity"`
	KSI           uint8          `json:"ksi"`
	UplinkCount   security.Count `json:"uplink_count"` // the lowest not yet used
	DownlinkCount security.Count `json:"downlink_count"`

	Bearers []BearerStatus `json:"bearers"`
}

// BearerStatus is one of a UE's bearers.
type BearerStatus struct {
	EBI       ident.EBI  `json:"ebi"`
	LinkedEBI ident.EBI  `json:"linked_ebi,omitempty"` // of a dedicated bearer
	State     string     `json:"state"`
	QCI       uint8      `json:"qci"`
	APN       ident.APN  `json:"apn"`
	IPv4      netip.Addr `json:"ipv4,omitzero"`
	IPv6      netip.Addr `json:"ipv6,omitzero"`
}

// Status describes the MME, with the gauges given.
func (m *MME) Status(gauges map[string]int) Status {
	return Status{m.cfg.Name, m.gummei().String(), slices.Clone(m.cfg.TACs), m.cfg.S1, m.cfg.NextHop, gauges, m.extensions.Status()}
}

// ENBs lists the eNBs that have completed S1 Setup, by id.
func (m *MME) ENBs() []ENBStatus {
	rows := []ENBStatus{}
	for _, e := range m.sortedENBs() {
		rows = append(rows, ENBStatus{e.key.id, e.name, e.key.plmn, e.association.Remote(), e.tacs(), e.association.Streams(), e.s1Connections.Len(), e.load.reduction})
	}
	return rows
}

func (u *ue) status() UEStatus {
	s := UEStatus{
		IMSI: u.imsi, IMEISV: u.imeisv, EMM: "deregistered", ECM: "idle", PLMN: u.area.PLMN, TAC: u.area.TAC,
		KSI: nassec.NoKey.Value(), Bearers: []BearerStatus{},
	}
	if k := u.current; k != nil { // There is none if the keys have gone to a peer.
		s.Ciphering, s.Integrity, s.KSI = k.Algorithms().Ciphering, k.Algorithms().Integrity, k.KSI().Value()
		s.UplinkCount, s.DownlinkCount = k.NextCount(security.Uplink), k.NextCount(security.Downlink)
	}
	if tmsi := u.tmsi.Current(); tmsi != 0 {
		s.GUTI = u.guti(tmsi).String()
	}
	if u.state == registered {
		s.EMM = "registered"
	}
	if u.sgs.state == sgsAssociated {
		s.LAI = u.sgs.lai.String()
	}
	if c := u.conn; u.ecm == connected {
		s.ECM, s.ENB, s.MMEUEID = "connected", new(c.s1.enb.key.id), uint32(c.s1.mmeID)
		if c.state == established {
			s.NCC = new(c.keys.chain.Head().NCC)
		}
	}
	for _, b := range u.bearers {
		row := BearerStatus{EBI: b.ebi, State: b.state.String(), QCI: b.qos.Value().QCI, APN: b.pdn.apn, IPv4: b.pdn.addresses.IPv4, IPv6: b.pdn.addresses.IPv6}
		if !b.isDefault() {
			row.LinkedEBI = b.pdn.ebi
		}
		s.Bearers = append(s.Bearers, row)
	}
	return s
}
