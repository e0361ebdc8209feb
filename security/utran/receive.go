package utran

import "github.com/keyhop/keyhop/security"

// Received describes a message whose MAC-I held.
type Received struct {
	Count security.Count
	Under Which
}

// Receive is the gate for an encoded DCCH or CCCH message of length bits, RRC
// padding included. It estimates COUNT-I across lost messages, checks MAC-I under
// the configuration that is due, and only then commits the COUNT. It does not
// change message. The error is a [security.Discard], and leaves p as it was;
// whether a [security.DiscardUnprotected] message may pass is for the caller to say.
func (p *Integrity) Receive(rb RB, message []byte, length int) (Received, error) {
	return p.receive(rb, message, length, false)
}

// ReceiveEither verifies a message under the old or the new configuration, whichever
// holds, while they are side by side. An RNC passes it CELL UPDATE. It does not
// change which is in use.
func (p *Integrity) ReceiveEither(rb RB, message []byte, length int) (Received, error) {
	return p.receive(rb, message, length, p.configs.unsettled)
}

// Check verifies a message under either configuration, and commits no COUNT.
func (p *Integrity) Check(rb RB, message []byte, length int) (Received, error) {
	trial := *p
	return trial.ReceiveEither(rb, message, length)
}

// ReceiveCommand is the UE's gate for a SECURITY MODE COMMAND that modifies
// integrity protection. If the command holds under config, it does Reconfigure
// and the downlink Activate. Otherwise p is as it was.
func (p *Integrity) ReceiveCommand(config IntegrityConfig, downlink Activation, message []byte, length int) (Received, error) {
	trial := *p
	if err := trial.Reconfigure(config); err != nil {
		return Received{}, err
	}
	received, err := trial.Receive(commandRB, message, length)
	if err != nil {
		return Received{}, err
	}
	if received.Under != New {
		return Received{}, security.DiscardBadMAC
	}
	*p = trial
	return received, p.Activate(p.role.Receives(), downlink)
}

func (p *Integrity) receive(rb RB, message []byte, length int, either bool) (Received, error) {
	if err := checkMessage(rb, message, length); err != nil {
		return Received{}, err
	}
	if !p.Started() {
		return Received{}, security.DiscardNoKeys
	}
	info, _ := ReadCheckInfo(message)
	input := append(make([]byte, 0, 512), message[:(length+7)/8]...)
	blank(input, rb)

	d := p.role.Receives()
	l := p.lane(d, rb)
	reason := security.DiscardBadMAC
	for i := range int(p.configs.held) {
		c, from := &p.configs.list[i], l.from[i]
		position := firstFrom(max(l.next, from), int64(info.Sequence), rrcPeriod)
		allowed := either && i <= int(Old) || p.configs.due(l, position) == i
		if from == never {
			// SECURITY MODE COMMAND and COMPLETE are their own activation time.
			position = firstFrom(l.next, int64(info.Sequence), rrcPeriod)
			from, allowed = position, either || rb == commandRB && !p.configs.reverted
		}
		holds := func(position int64) (security.Count, bool) {
			count, ok := c.count(d, position, from, rrcPeriod)
			if !ok && position >= from && allowed && reason == security.DiscardBadMAC {
				reason = security.DiscardExhausted
			}
			return count, ok && position >= from && c.algorithm.SumBits(count, p.fresh, d, input, length).Equal(info.MAC)
		}
		if count, ok := holds(position); ok && allowed {
			l.next, l.from[i] = position+1, from
			p.configs.note(c.key, count, true)
			return Received{count, min(Which(i), Old)}, nil
		} else if ok {
			reason = security.DiscardWrongKeys
		} else if _, ok := holds(position - rrcPeriod); ok {
			return Received{}, security.DiscardReplay
		}
	}
	return Received{}, reason
}
