package report

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/internal/trace/packet"
)

// Eavesdropper overhears a trace's air link, to make the exposure matrix.
type Eavesdropper struct {
	// Logs is each node's key log, by the node's name.
	Logs  map[string][]keylog.Entry
	Names map[netip.Addr]string

	air    exposure.Air
	octets int
}

// Overhear collects the air link's datagrams. It is meant to be trace.Options.Overhear.
func (e *Eavesdropper) Overhear(p *packet.Payload) {
	if p.Transport == packet.UDP && p.From.IsValid() && e.hasRoom() {
		e.air.Overhear(p.From, p.To, p.Data)
		e.octets += len(p.Data)
	}
}

func (e *Eavesdropper) hasRoom() bool {
	return e.octets <= maxOverheard && len(e.air.RadioLinks) <= maxHops
}

// Matrix has a row for each node that held a K_eNB but no K_ASME. It is nil if there
// was no second hop, or more than the limits allow.
func (e *Eavesdropper) Matrix() *exposure.Matrix {
	if len(e.air.RadioLinks) < 2 || !e.hasRoom() {
		return nil
	}
	var radios []string
	for _, name := range slices.Sorted(maps.Keys(e.Logs)) {
		secrets, err := exposure.SecretsIn(e.Logs[name][:min(len(e.Logs[name]), maxLogged)])
		if err == nil && len(e.Logs[name]) <= maxLogged && len(secrets.KeNBs) > 0 && len(secrets.Roots) == 0 {
			radios = append(radios, name)
		}
	}
	if len(radios) == 0 {
		return nil
	}
	matrix := exposure.NewMatrix(e.air.RadioLinks, func(radioLink *exposure.RadioLink) string {
		if name := e.Names[radioLink.Address.Addr()]; name != "" {
			return name
		}
		for _, name := range radios { // an eNB logs the C-RNTI of each key that it uses
			if slices.ContainsFunc(e.Logs[name], func(entry keylog.Entry) bool { return entry.Name == keylog.KRRCInt && entry.RNTI == radioLink.RNTI }) {
				return name
			}
		}
		return radioLink.Address.String()
	})
	for _, name := range radios {
		_ = matrix.Add(name, e.Logs[name], e.air.RadioLinks) // its keys have been read once already
	}
	return matrix
}

// matrix is an exposure.Matrix with each row's standings.
type matrix struct {
	*exposure.Matrix
	Standings [][]exposure.Standing `json:"standings"`
}

func judged(m *exposure.Matrix) *matrix {
	if m == nil {
		return nil
	}
	j := &matrix{Matrix: m}
	for _, row := range m.Rows {
		j.Standings = append(j.Standings, m.Standings(row))
	}
	return j
}
