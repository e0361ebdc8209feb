package umtsrlc

// The super-fields of a STATUS PDU that are in use (TS 25.322 9.2.2.11). Every
// field is a whole number of nibbles.
const (
	sufiNoMore = 0
	sufiWindow = 1
	sufiACK    = 2
	sufiList   = 3
)

type nibbles struct {
	octets []byte
	at     int
}

func (n *nibbles) put(value uint16, count int) {
	for ; count > 0; count, n.at = count-1, n.at+1 {
		if n.at%2 == 0 {
			n.octets = append(n.octets, 0)
		}
		n.octets[n.at/2] |= byte(value>>(4*(count-1))&15) << (4 - 4*(n.at%2))
	}
}

// get reads zeros beyond the end, which overrun then reports.
func (n *nibbles) get(count int) (value uint16) {
	for ; count > 0; count, n.at = count-1, n.at+1 {
		value <<= 4
		if n.at/2 < len(n.octets) {
			value |= uint16(n.octets[n.at/2]>>(4-4*(n.at%2))) & 15
		}
	}
	return value
}

func (n *nibbles) overrun() bool { return n.at > 2*len(n.octets) }

// gap is a missing PDU, and how many more follow it.
type gap struct{ sn, more uint16 }

// StatusDue reports whether Status has a PDU.
func (a *AM) StatusDue() bool { return a.statusDue }

// Status returns the STATUS PDU that a poll or a gap has called for, or nil. It
// acknowledges what Next has taken.
func (a *AM) Status() []byte {
	if !a.statusDue {
		return nil
	}
	a.statusDue = false
	var gaps []gap
	for sn := a.expected; sn != a.highest && len(gaps) < maxRanges; sn = (sn + 1) & snMask {
		switch last := len(gaps) - 1; {
		case a.early[sn] != nil:
		case last >= 0 && gaps[last].more < 15 && (gaps[last].sn+gaps[last].more+1)&snMask == sn:
			gaps[last].more++
		default:
			gaps = append(gaps, gap{sn: sn})
		}
	}
	var w nibbles
	w.put(0, 1) // a control PDU of type STATUS
	if len(gaps) > 0 {
		w.put(sufiList<<4|uint16(len(gaps)), 2)
		for _, g := range gaps {
			w.put(g.sn<<4|g.more, 4)
		}
	}
	w.put(sufiACK<<12|a.expected, 4)
	return w.octets
}

// receiveStatus changes nothing unless the whole report fits what was sent (TS 25.322 10.1).
func (a *AM) receiveStatus(pdu []byte) error {
	r := nibbles{octets: pdu}
	if r.get(1) != 0 {
		return ErrMalformed
	}
	var gaps []gap
	for !r.overrun() {
		switch r.get(1) {
		case sufiWindow:
			r.get(3)
		case sufiList:
			for range r.get(1) {
				gaps = append(gaps, gap{r.get(3), r.get(1)})
			}
		case sufiACK:
			if last := r.get(3); !r.overrun() {
				return a.applyStatus(last, gaps)
			}
		case sufiNoMore:
			if !r.overrun() {
				return a.applyStatus(a.base, gaps)
			}
		default:
			return ErrMalformed
		}
	}
	return ErrMalformed
}

func (a *AM) applyStatus(last uint16, gaps []gap) error {
	done := int((last - a.base) & snMask)
	if done > snMask-Window {
		return nil // overtaken by a later report
	}
	for _, g := range gaps {
		if int((g.sn-a.base)&snMask)+int(g.more) >= a.sent {
			return ErrMalformed
		}
	}
	if done > a.sent {
		return ErrMalformed
	}
	for _, g := range gaps {
		first := int((g.sn - a.base) & snMask)
		done = min(done, first)
		for i := range int(g.more) + 1 {
			a.repeat(first + i)
		}
	}
	for _, o := range a.queue[:done] {
		if o.due {
			a.due--
		}
		if o.pdu[1]&endsSDU != 0 {
			a.acked++
		}
	}
	clear(a.queue[:done])
	a.queue, a.sent, a.base = a.queue[done:], a.sent-done, (a.base+uint16(done))&snMask
	a.stalled = a.stalled && done == 0
	return nil
}
