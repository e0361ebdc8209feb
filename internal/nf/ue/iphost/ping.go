package iphost

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Ping describes a series of echo requests. Zero fields but To take their defaults.
type Ping struct {
	To       netip.Addr    `yaml:"to" help:"the address to ping"`
	Count    int           `yaml:"count" help:"echo requests to send (default 3)"`
	Interval time.Duration `yaml:"interval" help:"time between requests (default 200ms)"`
	Timeout  time.Duration `yaml:"timeout" help:"wait after the last request (default 3s)"`
	Size     int           `yaml:"size" help:"octets of data in each request (default 56)"`
}

// PingResult is what came back.
type PingResult struct {
	Sent     int     `json:"sent"`
	Received int     `json:"received"`
	MinMS    float64 `json:"min_ms"`
	MeanMS   float64 `json:"mean_ms"`
	MaxMS    float64 `json:"max_ms"`
}

type ping struct {
	Ping
	via    *Interface
	from   netip.Addr
	id     uint16
	data   []byte
	sentAt []time.Time // by sequence number; zero once answered
	result PingResult
	timer  *loop.Timer
	done   func(PingResult, error)
}

var (
	errInterfaceGone = errors.New("the PDN connection ended")
	echoData         = []byte("keyhop echo request: 56 octets, as the ping command has.")
)

// Ping sends echo requests from inside the UE. It fails if none is answered.
func (i *Interface) Ping(request Ping, done func(PingResult, error)) {
	p := &ping{via: i, done: done, Ping: Ping{
		To:       request.To.Unmap().WithZone(""),
		Count:    cmp.Or(request.Count, 3),
		Interval: cmp.Or(request.Interval, 200*time.Millisecond),
		Timeout:  cmp.Or(request.Timeout, 3*time.Second),
		Size:     cmp.Or(request.Size, len(echoData)),
	}}
	p.from = i.ipv6
	if p.To.Is4() {
		p.from = i.link.IPv4
	}
	if err := p.check(); err != nil {
		done(PingResult{}, err)
		return
	}
	p.data = bytes.Repeat(echoData, p.Size/len(echoData)+1)[:p.Size]
	p.id = uint16(i.host.Env.Rand.Uint64())
	for slices.ContainsFunc(i.pings, func(other *ping) bool { return other.id == p.id }) {
		p.id++
	}
	i.pings = append(i.pings, p)
	p.sendNext()
}

func (p *ping) check() error {
	switch {
	case !p.To.IsValid() || p.To.IsUnspecified() || p.To.IsMulticast():
		return errors.New("give the address of one host with to=")
	case !p.from.IsValid():
		return fmt.Errorf("the UE has no address of the IP version of %v", p.To)
	case p.Count < 1 || p.Count > maxEchoes:
		return fmt.Errorf("count must be from 1 to %d", maxEchoes)
	case p.Interval < minEchoInterval || p.Interval > maxPingTime/time.Duration(p.Count):
		return fmt.Errorf("interval must be at least %v, and all the intervals at most %v", minEchoInterval, maxPingTime)
	case p.Timeout < 0 || p.Timeout > maxPingTime:
		return fmt.Errorf("timeout must be from 0 to %v", maxPingTime)
	case p.Size < 1 || p.Size > p.largest():
		return fmt.Errorf("size must be from 1 to %d, as the MTU is %d", p.largest(), p.via.link.MTU)
	case len(p.via.pings) == maxPings:
		return fmt.Errorf("%d pings are running already", maxPings)
	}
	return nil
}

// largest returns how much data fits in the MTU, beside the IP and ICMP headers.
func (p *ping) largest() int {
	const ipv4, ipv6, icmp = 20, 40, 8
	if p.To.Is4() {
		return p.via.link.MTU - ipv4 - icmp
	}
	return p.via.link.MTU - ipv6 - icmp
}

func (p *ping) sendNext() {
	l, seq := p.via.host.Env.Loop, uint16(len(p.sentAt))
	p.sentAt = append(p.sentAt, l.Now())
	p.result.Sent++
	if p.result.Sent < p.Count {
		p.timer = l.After(p.Interval, p.sendNext)
	} else {
		p.timer = l.After(p.Timeout, func() { p.end(nil) })
	}
	p.via.send(ippacket.Echo{Src: p.from, Dst: p.To, ID: p.id, Seq: seq, Data: p.data}.Append(nil))
}

// takeEchoReply reports whether the packet answers one of the interface's pings.
func (i *Interface) takeEchoReply(packet []byte) bool {
	echo, ok := ippacket.ParseEcho(packet)
	if !ok || !echo.Reply {
		return false
	}
	for _, p := range i.pings {
		if p.id == echo.ID && p.To == echo.Src && int(echo.Seq) < len(p.sentAt) && slices.Equal(echo.Data, p.data) {
			p.answered(&p.sentAt[echo.Seq])
			return true
		}
	}
	return false
}

func (p *ping) answered(sentAt *time.Time) {
	if sentAt.IsZero() {
		return
	}
	r, ms := &p.result, float64(p.via.host.Env.Loop.Now().Sub(*sentAt).Microseconds())/1000
	*sentAt = time.Time{}
	r.Received++
	if r.Received == 1 {
		r.MinMS = ms
	}
	r.MinMS, r.MaxMS = min(r.MinMS, ms), max(r.MaxMS, ms)
	r.MeanMS += (ms - r.MeanMS) / float64(r.Received)
	if r.Received == p.Count {
		p.end(nil)
	}
}

func (p *ping) end(err error) {
	p.timer.Stop()
	p.via.pings = slices.DeleteFunc(p.via.pings, func(other *ping) bool { return other == p })
	if err == nil && p.result.Received == 0 {
		err = fmt.Errorf("%v answered none of %d echo requests", p.To, p.result.Sent)
	}
	p.result.MeanMS = float64(int64(p.result.MeanMS*1000+0.5)) / 1000
	p.via.host.Env.Loop.Post(func() { p.done(p.result, err) })
}
