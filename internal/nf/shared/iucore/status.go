package iucore

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/sigtran"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/termination"
	"github.com/keyhop/keyhop/security/utran"
)

// Status is the answer to the command status.
type Status struct {
	Name            string               `json:"name"`
	PLMN            ident.PLMN           `json:"plmn"`
	LACs            []ident.LAC          `json:"lacs"`
	PointCode       sigtran.PointCode    `json:"point_code"`
	Authenticate    Policy               `json:"authenticate"`
	TerminationAuth termination.Function `json:"termination_auth"`
	Gauges          map[string]int       `json:"gauges"`
	// Fallbacks lists the peers with which a guard is lost.
	Fallbacks []extension.Status `json:"fallbacks"`
}

// RNCStatus is a row of the command rncs.
type RNCStatus struct {
	ID          ident.RNCID       `json:"id"`
	PointCode   sigtran.PointCode `json:"point_code"`
	Connections int               `json:"connections"`
}

// UEStatus is the common part of a row of the command ues. It holds no key.
type UEStatus struct {
	IMSI       ident.IMSI           `json:"imsi"`
	TMSI       string               `json:"tmsi,omitempty"`
	State      string               `json:"state"`      // registered or deregistered
	Connection string               `json:"connection"` // connected or idle
	LAC        ident.LAC            `json:"lac"`
	KSI        utran.KSI            `json:"ksi"` // of the latest keys
	DetachCode termination.Function `json:"detach_code"`

	// These are set while the UE is connected.
	RNC       *ident.RNCID  `json:"rnc,omitempty"`
	KSIInUse  *utran.KSI    `json:"ksi_in_use,omitempty"`
	Ciphering *security.UEA `json:"ciphering,omitempty"`
	Integrity *security.UIA `json:"integrity,omitempty"`
}

// Status describes the node, with the gauges given.
func (n *Core) Status(gauges map[string]int) Status {
	c := n.cfg
	return Status{c.Name, c.PLMN, slices.Clone(c.LACs), c.Iu.PointCode, c.Authenticate, c.TerminationAuth, gauges, n.extensions.Status()}
}

// rncRows lists the RNCs, by point code.
func (n *Core) rncRows() []RNCStatus {
	rows := []RNCStatus{}
	for _, r := range n.sortedRNCs() {
		rows = append(rows, RNCStatus{r.id.RNC, r.address.PointCode, len(r.conns)})
	}
	return rows
}

// Status describes the subscriber.
func (s *Subscriber) Status() UEStatus {
	row := UEStatus{IMSI: s.IMSI, TMSI: s.TMSI(), State: "deregistered", Connection: "idle", LAC: s.area.LAC, KSI: s.Keys.CKSN(), DetachCode: s.guard.Function()}
	if s.Registered() {
		row.State = "registered"
	}
	if c := s.Conn; c != nil {
		row.Connection, row.RNC, row.KSIInUse = "connected", new(c.rnc.id.RNC), new(c.inUse.KSI)
		row.Ciphering, row.Integrity = new(c.algorithms.Ciphering), new(c.algorithms.Integrity)
	}
	return row
}
