package eutra

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/nf/ue/coverage"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/transport/air"
)

// cell is a cell in range, with its system information. It implements coverage.System.
type cell struct {
	coverage.Cell
	radio      *Radio
	terminals  node.Table[ident.CRNTI, Terminal]
	extensions *extension.Peer

	mib    bool
	sib1   *rrc.SIB1
	tai    ident.TAI
	timers *lterrc.UETimersAndConstants // from SIB2
}

func (c *cell) audible() bool { return c.Heard() && c.InRange() }

func (c *cell) acquired() bool { return c.mib && c.sib1 != nil && c.timers != nil }

// suitable is the criterion of TS 36.304 5.2.3.2, for a cell that is not barred.
func (c *cell) suitable() bool {
	return c.audible() && c.acquired() &&
		c.sib1.CellAccessRelatedInfo.CellBarred == lterrc.SystemInformationBlockType1CellBarredNotBarred &&
		c.Level() > 2*air.Level(c.sib1.CellSelectionInfo.QRxLevMin)
}

func (c *cell) physical() nexthop.Cell { return nexthop.Cell{PCI: c.Sync.PCI, EARFCN: c.Sync.EARFCN} }

func (c *cell) identity() ident.CellID {
	return ident.CellID(c.sib1.CellAccessRelatedInfo.CellIdentity)
}

// Informed implements coverage.System.
func (c *cell) Informed() bool { return c.acquired() && c.sib1.SystemInfoValueTag == c.Sync.Tag }

// Receive implements coverage.System.
func (c *cell) Receive(datagram []byte) {
	if !air.IsFrame(datagram) {
		c.receiveSignal(datagram)
		return
	}
	switch f, err := air.ParseFrame(datagram); {
	case err != nil || f.Direction != air.Downlink:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case f.Channel == air.BCH || f.Channel == air.BCCH || f.Channel == air.PCCH:
		c.receiveBroadcast(f)
	case c.audible():
		if t := c.terminals.Get(f.RNTI); t != nil {
			t.receive(f)
		}
	}
}

func (c *cell) receiveSignal(datagram []byte) {
	switch s, err := air.ParseSignal(datagram); {
	case err != nil || s.PCI > 503 || s.EARFCN > lterrc.MaxEARFCN2:
		c.radio.env.Discard("air", "malformed", "cause", err)
	case s.Kind == air.Sync:
		c.Synchronise(s)
	case !c.audible():
	case s.Kind == air.Grant && c.radio.accessing[s.Token] != nil:
		c.radio.accessing[s.Token].granted(c, s.RNTI)
	case s.Kind == air.Grant:
		c.radio.grantedLate()
	case s.Kind == air.Unknown && c.terminals.Get(s.RNTI) != nil:
		c.terminals.Get(s.RNTI).linkFailed("the cell no longer serves this UE")
	}
}

// Restarted implements coverage.System. The system information must be read again, and
// the C-RNTIs that the cell gave out are void: it is about to give the same ones to other UEs.
func (c *cell) Restarted() {
	c.mib = false
	for _, t := range c.radio.terminals {
		if t.cell == c && t.configured {
			t.sourceVoid = true
		}
		switch {
		case t.tuned == c, t.sourceVoid && t.state == reestablishing:
			t.loseRNTI("the cell restarted")
		case t.state == handingOver && t.access != nil && t.access.cell == c:
			t.untune() // T304 ends the handover.
		}
	}
}

func (c *cell) receiveBroadcast(f air.Frame) {
	m, err := rrc.Decode(air.Downlink, f.Channel, f.PDU)
	if err != nil {
		c.radio.env.Discard("rrc", "malformed", "cause", err)
		return
	}
	wasSuitable, oldTAI := c.suitable(), c.tai
	switch body := m.Body.(type) {
	case *rrc.Paging:
		c.page(body)
	case *rrc.MIB:
		c.mib = true
	case *rrc.SIB1:
		c.readSIB1(body)
	case *rrc.SystemInformation:
		for _, block := range body.SibTypeAndInfo {
			if block.Sib2 != nil {
				c.timers = &block.Sib2.UeTimersAndConstants
			}
		}
	}
	if c.suitable() != wasSuitable || c.tai != oldTAI {
		c.radio.coverage.CellsChanged()
	}
}

func (c *cell) readSIB1(sib *rrc.SIB1) {
	access := sib.CellAccessRelatedInfo
	plmn, err := rrc.ReadPLMN(access.PlmnIdentityList[0].PlmnIdentity)
	if err != nil {
		c.radio.env.Discard("rrc", "malformed", "cause", err)
		return
	}
	c.sib1, c.tai = sib, ident.TAI{PLMN: plmn, TAC: ident.TAC(access.TrackingAreaCode)}
}

// page tells the idle terminals on this cell that a paging message names (TS 36.331 5.3.2.3).
func (c *cell) page(m *rrc.Paging) {
	for _, record := range m.PagingRecordList {
		id := record.UeIdentity
		t := c.radio.byIMSI[rrc.ReadIMSI(id.Imsi)]
		if id.STMSI != nil {
			t = c.radio.bySTMSI[rrc.ReadSTMSI(id.STMSI)]
		}
		switch {
		case t == nil || t.cell != c || t.state != idle:
		case record.CnDomain == lterrc.PagingRecordCnDomainPs:
			t.nas.Paged(id.STMSI == nil)
		default:
			t.nas.PagedForCall(id.STMSI == nil)
		}
	}
}
