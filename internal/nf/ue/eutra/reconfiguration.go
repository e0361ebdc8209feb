package eutra

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
)

// reconfigure follows TS 36.331 5.3.5.
func (t *Terminal) reconfigure(transaction lterrc.RRCTransactionIdentifier, m *rrc.Reconfiguration) {
	switch {
	case t.link.Keys() == nil:
		t.discard("rrc", "unprotected", "a reconfiguration came before AS security")
	case m.MobilityControlInfo != nil:
		t.handOver(transaction, m)
	default:
		t.apply(transaction, m, func() {})
	}
}

// apply takes a configuration into use and confirms it. NAS is told last, and the link
// is checked after each call, because NAS may end the connection.
func (t *Terminal) apply(transaction lterrc.RRCTransactionIdentifier, m *rrc.Reconfiguration, applied func()) {
	link, before := t.link, t.Bearers()
	if err := t.configureBearers(rrc.Optional(m.RadioResourceConfigDedicated)); err != nil {
		t.fail(lterrc.ReestablishmentCauseReconfigurationFailure, err.Error())
		return
	}
	t.measurements.configure(m.MeasConfig)
	t.send(rrc.Message{Transaction: transaction, Body: t.reconfigurationComplete()})
	t.resume()
	t.measure()
	applied()

	for _, pdu := range m.DedicatedInfoNASList {
		if t.link == link {
			t.nas.ReceiveNAS(pdu)
		}
	}
	if t.link == link && !slices.Equal(before, t.Bearers()) {
		t.nas.BearersChanged()
	}
	if t.link == link {
		t.camp(t.cell)
	}
}

// configureBearers releases and adds DRBs (5.3.10.2, 5.3.10.3). Doing it twice
// changes nothing, as the eNB repeats a reconfiguration that a failure cut short.
func (t *Terminal) configureBearers(config lterrc.RadioResourceConfigDedicated) error {
	find := func(id lterrc.DRBIdentity) int {
		return slices.IndexFunc(t.link.Data, func(d *lteuu.Data) bool { return d.ID == uint8(id) })
	}
	for _, id := range config.DrbToReleaseList {
		if i := find(id); i >= 0 {
			t.link.Data[i].Remove()
		}
	}
	for _, drb := range config.DrbToAddModList {
		switch {
		case find(drb.DrbIdentity) >= 0:
		case drb.EpsBearerIdentity == nil:
			return fmt.Errorf("new DRB %d has no EPS bearer", drb.DrbIdentity)
		case rrc.Optional(drb.RlcConfig).Am == nil:
			return errors.New("only acknowledged mode is supported for DRBs")
		default:
			if _, err := t.link.AddData(uint8(drb.DrbIdentity), ident.EBI(*drb.EpsBearerIdentity)); err != nil {
				return err
			}
		}
	}
	return nil
}
