package eutra

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/transport/air"
)

// randomAccess is an attempt to be heard by a cell (TS 36.321 5.1).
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
	t.keepSending(func() {
		if c.audible() {
			c.SendSignal(t.access.preamble)
		}
	})
}

// keepSending stands in for the retransmissions of MAC and HARQ, as RRC sends its
// requests only once (TS 36.321 5.1). It goes on until an answer or the state's timer ends it.
func (t *Terminal) keepSending(send func()) {
	send()
	t.radio.env.Loop.Restart(&t.repeat, t.radio.backOff(), func() { t.keepSending(send) })
}

func (t *Terminal) granted(c *cell, rnti ident.CRNTI) {
	access := t.access
	if c != access.cell {
		return
	}
	if other := c.terminals.Get(rnti); other != nil {
		other.loseRNTI("the cell gave its C-RNTI to another UE")
	}
	t.untune()
	t.tuned, t.rnti = c, rnti
	c.terminals.Put(rnti, t)
	access.succeeded()
}

// loseRNTI ends the use of a C-RNTI that is no longer this UE's. A request that went on
// under it would be taken for that of its new owner.
func (t *Terminal) loseRNTI(cause string) {
	switch t.state {
	case connecting:
		t.notEstablished(cause)
	case reestablishing:
		t.connectionFailed(cause)
	default:
		t.linkFailed(cause)
	}
}

// requestOnCCCH sends a request, and gives answered every message that comes on CCCH.
func (t *Terminal) requestOnCCCH(request rrc.Message, answered func(rrc.Message)) {
	pdu, err := rrc.Encode(request)
	if err != nil {
		t.discard("rrc", "not_sent", err)
		return
	}
	t.expectOnCCCH(answered)
	t.keepSending(func() { owner{t}.Transmit(air.CCCH, 0, pdu) })
}

// expectOnCCCH sets what takes an answer on CCCH, or nil if none is awaited.
func (t *Terminal) expectOnCCCH(answered func(rrc.Message)) {
	if t.onCCCH != nil {
		t.radio.requesting--
	}
	t.onCCCH = answered
	if answered != nil {
		t.radio.requesting++
	}
}

// backOff stands in for the backoff indicator of TS 36.321 7.2. The more terminals
// wait, the more slowly each repeats, or their repeats would keep a slow cell from ever catching up.
func (r *Radio) backOff() time.Duration {
	return max(r.leastInterval(), retryInterval*time.Duration(1+(len(r.accessing)+r.requesting)/repeatsAtOnce))
}

func (r *Radio) leastInterval() time.Duration {
	if r.env.Loop.Now().Sub(r.lateGrant) > patienceTime {
		return retryInterval
	}
	return r.patience
}

// grantedLate takes the answer to a preamble that nobody waits for any more. The cell is slow, not
// deaf, perhaps because of other radios, so the repeats come half as often.
func (r *Radio) grantedLate() {
	if now, interval := r.env.Loop.Now(), r.leastInterval(); now.Sub(r.lateGrant) >= interval {
		r.patience, r.lateGrant = min(2*interval, maxPatience), now
	}
}

// enterConnected enters the connected state in the cell that the terminal is tuned to.
func (t *Terminal) enterConnected() {
	t.enter(connected)
	t.cell = t.tuned
	t.expectOnCCCH(nil)
	t.source, t.sourceVoid = rrc.Source{PCI: t.cell.Sync.PCI, RNTI: t.rnti}, false
	t.guard.Stop()
	t.radio.env.Loop.Restart(&t.repeat, checkInterval, t.check)
}

// check asks the cell whether it still knows the UE. If the release was lost, a silent
// UE would otherwise stay connected, and never hear paging.
func (t *Terminal) check() {
	t.tuned.SendSignal(air.Signal{Kind: air.Check, RNTI: t.rnti})
	t.radio.env.Loop.Restart(&t.repeat, checkInterval, t.check)
}

// untune stops all exchange with any cell.
func (t *Terminal) untune() {
	if t.access != nil {
		delete(t.radio.accessing, t.access.preamble.Token)
	}
	if t.tuned != nil {
		t.tuned.terminals.Delete(t.rnti)
	}
	t.repeat.Stop()
	t.access, t.tuned = nil, nil
	t.expectOnCCCH(nil)
}
