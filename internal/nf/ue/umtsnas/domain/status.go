package domain

import (
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/utran"
)

// Status is what both domains tell of themselves. It holds no key.
type Status struct {
	Connected bool `json:"connected"`
	// Obstacle is why the UE cannot turn to the network now.
	Obstacle string `json:"obstacle,omitempty"`
	Network  string `json:"network,omitempty"`
	// KSI and Start belong to the stored key set; 7 is none.
	KSI   utran.KSI   `json:"ksi"`
	Start utran.Start `json:"start"`
	// Retained says that no security mode command has taken the stored keys into use.
	Retained bool `json:"retained,omitempty"`
	// KSIInUse names the keys that protect the connection.
	KSIInUse *utran.KSI `json:"ksi_in_use,omitempty"`
	// DetachCode says that the core has been offered a code.
	DetachCode bool `json:"detach_code,omitempty"`
}

// Describe returns the domain's status.
func (d *Domain) Describe() Status {
	stored := d.Access.Keys(d.ID)
	s := Status{
		Connected: d.Conn.Link == mobility.Connected, Network: d.NetworkName, DetachCode: !d.DetachKey.IsZero(),
		KSI: stored.CKSN(), Start: stored.Start, Retained: d.keyOrigin == retainedKeys,
	}
	if why := d.Obstacle(); why != nil {
		s.Obstacle = why.Error()
	}
	if d.conn.keys != nil {
		s.KSIInUse = new(d.conn.keys.CKSN())
	}
	return s
}
