package mme

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
)

type offloadParams struct {
	IMSI  ident.IMSI `yaml:"imsi" help:"move only this UE"`
	Count int        `yaml:"count" help:"move this many UEs; by default all"`
}

// offloadCommand is load re-balancing (TS 23.401 4.3.7.3).
func (m *MME) offloadCommand(p offloadParams, done func(error)) {
	switch {
	case p.Count < 0:
		done(errors.New("count must not be negative"))
	case p.IMSI == "":
		var chosen []ident.IMSI
		m.byIMSI.Walk(func(imsi ident.IMSI, u *ue) bool {
			if u.state == registered {
				chosen = append(chosen, imsi)
			}
			return p.Count == 0 || len(chosen) < p.Count
		}, func() { m.offload(chosen, done) })
	default:
		if _, err := m.attachedUE(p.IMSI); err != nil {
			done(err)
		} else {
			m.offload([]ident.IMSI{p.IMSI}, done)
		}
	}
}

// offload moves a few UEs at a time, so that the rest of the pool is not swamped.
func (m *MME) offload(waiting []ident.IMSI, done func(error)) {
	var err error
	total, workers, failed := len(waiting), maxOffloading, 0
	var next func()
	released := func(why error) {
		if why != nil {
			failed++
			err = why
		}
		m.env.Loop.Post(next)
	}
	next = func() {
		for len(waiting) > 0 && !m.stopped {
			u := m.byIMSI.Get(waiting[0])
			waiting = waiting[1:]
			if u != nil && u.state == registered {
				u.offload(released)
				return
			}
		}
		workers--
		switch {
		case workers > 0:
		case failed > 0:
			done(fmt.Errorf("%d of %d UEs were not released: %w", failed, total, err))
		default:
			done(nil)
		}
	}
	for range maxOffloading {
		next()
	}
}

// offload releases a UE with the cause that makes it update its tracking area at another MME. An idle UE is paged first.
func (u *ue) offload(done func(error)) {
	u.enqueue(u.newProcedure("offload", func(err error) {
		if err != nil {
			done(err)
			return
		}
		u.conn.onClosed = append(u.conn.onClosed, func() { done(nil) })
		u.conn.release(radioCause(s1ap.CauseRadioNetworkLoadBalancingTauRequired))
	}))
}
