package ue

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// pacer lets attaches start one interval apart, in the order that they asked.
// It also spreads the rush that follows a core's restart.
type pacer struct {
	loop     *loop.Loop
	interval time.Duration
	next     time.Time
	queue    []func()
	timer    *loop.Timer
}

// A loop that wakes late catches up for this long, so the rate holds on a coarse clock.
const pacerCatchUp = 10 * time.Millisecond

func (p *pacer) admit(start func()) {
	p.queue = append(p.queue, start)
	if !p.timer.Running() && len(p.queue) == 1 {
		if now := p.loop.Now(); p.next.Before(now) {
			p.next = now
		}
		p.sleep()
	}
}

func (p *pacer) sleep() { p.timer = p.loop.After(p.next.Sub(p.loop.Now()), p.release) }

func (p *pacer) release() {
	start := p.queue[0]
	p.queue[0], p.queue = nil, p.queue[1:]
	if oldest := p.loop.Now().Add(-pacerCatchUp); p.next.Before(oldest) {
		p.next = oldest
	}
	p.next = p.next.Add(p.interval)
	if len(p.queue) > 0 {
		p.sleep()
	}
	start()
}
