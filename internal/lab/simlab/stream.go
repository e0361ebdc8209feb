package simlab

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Stream is numbered UDP packets from one TUN device to another.
type Stream struct {
	Sent, Received, Duplicated, Reordered int

	timer   *loop.Timer
	seen    map[uint32]bool
	highest uint32
}

// Stream sends a packet each interval until it is stopped.
func (l *Lab) Stream(from, to *sim.TUN, src, dst netip.AddrPort, interval time.Duration) *Stream {
	s := &Stream{seen: map[uint32]bool{}}
	others := to.OnWrite
	to.OnWrite = func(packet []byte) {
		if d, ok := ippacket.ParseDatagram(packet); ok && d.Dst == dst {
			s.receive(binary.BigEndian.Uint32(d.Payload))
		} else if others != nil {
			others(packet)
		}
	}
	var send func()
	send = func() {
		s.Sent++
		from.Inject(ippacket.Datagram{Src: src, Dst: dst, Payload: binary.BigEndian.AppendUint32(nil, uint32(s.Sent))}.Append(nil))
		s.timer = l.Loop.After(interval, send)
	}
	send()
	return s
}

func (s *Stream) receive(number uint32) {
	if s.seen[number] {
		s.Duplicated++
		return
	}
	if number < s.highest {
		s.Reordered++
	}
	s.Received, s.seen[number], s.highest = s.Received+1, true, max(s.highest, number)
}

// Stop stops sending.
func (s *Stream) Stop() { s.timer.Stop() }

// Err says how the stream has fallen short of perfect, or is nil.
func (s *Stream) Err() error {
	if s.Received == s.Sent && s.Duplicated+s.Reordered == 0 {
		return nil
	}
	return fmt.Errorf("of %d packets, %d were lost, %d duplicated and %d reordered", s.Sent, s.Sent-s.Received, s.Duplicated, s.Reordered)
}

// AnswerEchoes makes the far side of a device, if there is one, answer every ping.
func AnswerEchoes(tun *sim.TUN) {
	if tun == nil {
		return
	}
	tun.OnWrite = func(packet []byte) {
		if echo, ok := ippacket.ParseEcho(packet); ok && !echo.Reply {
			tun.Inject(echo.Answer().Append(nil))
		}
	}
}
