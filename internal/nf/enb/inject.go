package enb

import (
	"errors"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
)

// S1Connection is a UE-associated logical S1-connection, on which the eNB's host
// can send messages that no procedure calls for.
type S1Connection struct {
	ID   s1ap.ENBUES1APID
	Cell nexthop.Cell
	ECGI ident.ECGI
	TAI  ident.TAI
	// CellBound says that the MME has announced that extension.
	CellBound bool

	mme *mme
}

func (m *mme) connection(id s1ap.ENBUES1APID, c *cell) S1Connection {
	return S1Connection{id, c.Cell, c.ecgi, c.tai, m.extensions.Has(extension.CellBound), m}
}

// Send sends a message to the MME.
func (c S1Connection) Send(message s1ap.Message) { c.mme.send(uint32(c.ID), message) }

// SpareS1Connection returns one that no UE has, from the first cell to the first MME that is up.
func (e *ENB) SpareS1Connection() (S1Connection, bool) {
	if m := node.Find(e.mmes, func(m *mme) bool { return m.ready }); m != nil {
		return m.connection(e.unusedID(), e.cells[0]), true
	}
	return S1Connection{}, false
}

// LastPathSwitch returns a UE's last Path Switch Request, and its connection. The C-RNTI of the only UE may be 0.
func (e *ENB) LastPathSwitch(rnti ident.CRNTI) (*s1ap.PathSwitchRequest, S1Connection, error) {
	u, err := e.findUE(oneUE{rnti})
	if err != nil {
		return nil, S1Connection{}, err
	}
	if u.lastSwitch == nil || u.mme == nil {
		return nil, S1Connection{}, errors.New("this eNB has sent no path switch for the UE")
	}
	return u.lastSwitch, u.mme.connection(u.id, u.cell), nil
}
