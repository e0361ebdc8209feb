package iphost

import "slices"

// Queue holds a UE's uplink packets while it has no radio bearer for them. Each
// has an owner: its PDN connection or PDP context.
type Queue[Owner any] struct {
	packets []queued[Owner]
	bytes   int
}

type queued[Owner any] struct {
	owner  Owner
	packet []byte
}

// Add copies a packet, and reports whether there was room.
func (q *Queue[Owner]) Add(owner Owner, packet []byte) bool {
	if len(q.packets) == MaxQueuedPackets || q.bytes+len(packet) > maxQueuedBytes {
		return false
	}
	q.packets, q.bytes = append(q.packets, queued[Owner]{owner, slices.Clone(packet)}), q.bytes+len(packet)
	return true
}

// Len returns the number of packets.
func (q *Queue[Owner]) Len() int { return len(q.packets) }

// Drain empties the queue into take, which may add to it again.
func (q *Queue[Owner]) Drain(take func(owner Owner, packet []byte)) {
	packets := q.packets
	*q = Queue[Owner]{}
	for _, p := range packets {
		take(p.owner, p.packet)
	}
}
