package enb

import (
	"log/slog"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security/nexthop"
)

// guards returns the extensions that the eNB wants of its peers.
func (c Config) guards() extension.Set {
	return extension.CellBound.If(c.NextHop == nexthop.CellBound)
}

// extensions returns those that the eNB announces. It passes on the other two
// between the MME and the UEs, whose own settings decide.
func (c Config) extensions() extension.Set {
	return c.guards() | extension.DetachAuth | extension.InterRAT
}

// announce follows S1 Setup.
func (m *mme) announce() {
	e := m.enb
	m.extensions.Close()
	m.extensions = e.extensions.Add(slog.String("mme", m.address.String()))
	m.extensions.Await(e.cfg.guards(), m.association.Abort)
	if e.cfg.Announce {
		m.sendOn(0, e.cfg.extensions().S1AP())
	}
}

func (m *mme) announced(message *s1ap.PrivateMessage) {
	if runs, ok := extension.FromS1AP(message); ok {
		m.extensions.Announce(runs)
	} else {
		m.enb.env.Discard("s1ap", "unsupported", "mme", m.address, "message", message.Info().Name)
	}
}

// announce follows X2 Setup. The eNB that asked for it speaks first.
func (n *neighbour) announce() {
	e := n.enb
	n.extensions.Close()
	n.extensions = e.extensions.Add(slog.Any("enb", n.id))
	n.extensions.Await(e.cfg.guards(), n.association.Abort)
	if n.dialled && e.cfg.Announce {
		n.sendOn(0, e.cfg.guards().X2AP())
	}
}

func (n *neighbour) announced(message *x2ap.PrivateMessage) {
	runs, ok := extension.FromX2AP(message)
	if !ok {
		n.enb.env.Discard("x2ap", "unsupported", "enb", n.id, "message", message.Info().Name)
		return
	}
	if !n.dialled && n.enb.cfg.Announce {
		n.sendOn(0, n.enb.cfg.guards().X2AP())
	}
	n.extensions.Announce(runs)
}
