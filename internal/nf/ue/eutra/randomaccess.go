package eutra

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// randomAccess is an attempt to be heard by a cell. It repeats, in place of
// HARQ, until it is answered or the state's timer gives up.
type randomAccess struct {
	cell      *cell
	preamble  air.Signal
	succeeded func()
}

// accessCell leaves the present cell and asks c for a C-RNTI, or to confirm the
// one from a handover command.
func (t *Terminal) accessCell(c *cell, rnti ident.CRNTI, succeeded func()) {
	t.untune()
	token := uint32(t.radio.env.Rand.Uint64())
	for t.radio.accessing[token] != nil {
		token++
	}
	t.access = &randomAccess{c, air.Signal{Kind: air.Preamble, Token: token, RNTI: rnti}, succeeded}
	t.radio.accessing[token] = t
	t.sendPreamble()
}

func (t *Terminal) sendPreamble() {
	if t.access.cell.audible() {
		t.radio.sendSignal(t.access.cell, t.access.preamble)
	}
	t.radio.env.Loop.Restart(&t.repeat, t.radio.backOff(), t.sendPreamble)
}

func (t *Terminal) granted(c *cell, rnti ident.CRNTI) {
	access := t.access
	if c != access.cell {
		return
	}
	if other := c.terminals[rnti]; other != nil {
		other.linkFailed("the cell gave its C-RNTI to another UE")
	}
	t.untune()
	t.tuned, t.rnti, c.terminals[rnti] = c, rnti, t
	access.succeeded()
}

// requestOnCCCH sends a request until its answer comes, which answered may ignore.
func (t *Terminal) requestOnCCCH(request rrc.Message, answered func(rrc.Message)) {
	pdu, err := rrc.Encode(request)
	if err != nil {
		t.discard("rrc", "not_sent", err)
		return
	}
	t.expectOnCCCH(answered)
	var transmit func()
	transmit = func() {
		owner{t}.Transmit(air.CCCH, 0, pdu)
		t.radio.env.Loop.Restart(&t.repeat, t.radio.backOff(), transmit)
	}
	transmit()
}

// expectOnCCCH sets what takes an answer on CCCH, or nil if none is awaited.
func (t *Terminal) expectOnCCCH(answered func(rrc.Message)) {
	if t.onCCCH != nil {
		t.radio.requesting--
	}
	if t.onCCCH = answered; answered != nil {
		t.radio.requesting++
	}
}

// backOff stands in for the backoff indicator of TS 36.321 7.2. The more terminals
// wait, the more slowly each repeats, or their repeats would keep a slow cell from ever catching up.
func (r *Radio) backOff() time.Duration {
	return retryInterval * time.Duration(1+(len(r.accessing)+r.requesting)/repeatsAtOnce)
}

// settle enters the connected state in the cell that the terminal is tuned to.
func (t *Terminal) settle() {
	t.state, t.cell = connected, t.tuned
	t.expectOnCCCH(nil)
	t.source = rrc.Source{PCI: t.cell.sync.PCI, RNTI: t.rnti}
	t.guard.Stop()
	t.radio.env.Loop.Restart(&t.repeat, checkInterval, t.check)
}

// check finds a connection whose release was lost, which a silent UE would
// otherwise keep, deaf to paging.
func (t *Terminal) check() {
	t.radio.sendSignal(t.tuned, air.Signal{Kind: air.Check, RNTI: t.rnti})
	t.radio.env.Loop.Restart(&t.repeat, checkInterval, t.check)
}

// untune stops all exchange with any cell.
func (t *Terminal) untune() {
	if t.access != nil {
		delete(t.radio.accessing, t.access.preamble.Token)
	}
	if t.tuned != nil {
		delete(t.tuned.terminals, t.rnti)
	}
	t.repeat.Stop()
	t.access, t.tuned = nil, nil
	t.expectOnCCCH(nil)
}
