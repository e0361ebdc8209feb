package registration

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

const (
	// A paging by IMSI holds a place until its UE has registered, for answerTime at most. So
	// IMSIs that nobody has are paged at minPlaces in each answerTime. With more than maxPlaces,
	// the answers would overrun a radio node's default max-setups, and each reject costs seconds.
	minPlaces, maxPlaces = 100, 1024
	answerTime           = time.Second
	maxWaiting           = 1 << 17
	// wantedTime is how long a UE waits in line after it was last asked for. A gateway asks again sooner.
	wantedTime = 30 * time.Second
)

// Pager is the node for which an IMSIPaging works.
type Pager interface {
	// CanPage reports whether the node has any radio node.
	CanPage() bool
	// Page pages in every cell, unless the UE has come back by itself. It reports whether it has paged.
	Page(ident.IMSI) bool
}

// IMSIPaging is the line of UEs of which a node has no record. Each paging goes to every cell and brings a
// whole attach, and after a restart one is due for every UE. So each answer in time adds a place and each
// silence takes one away, which finds the pace at which the network can serve them.
type IMSIPaging struct {
	env    *node.Env
	pager  Pager
	places int
	line   []ident.IMSI
	// asked has those in line, and when each was last asked for. That is the zero time if it is no longer wanted.
	asked    map[ident.IMSI]time.Time
	underWay map[ident.IMSI]*loop.Timer
	// expiry empties the line if no radio node comes.
	expiry *loop.Timer
}

// NewIMSIPaging returns an empty line.
func NewIMSIPaging(env *node.Env, pager Pager) *IMSIPaging {
	return &IMSIPaging{env: env, pager: pager, places: minPlaces, asked: map[ident.IMSI]time.Time{}, underWay: map[ident.IMSI]*loop.Timer{}}
}

// Ask has a UE paged once, in its turn. It reports false if the line is full.
func (p *IMSIPaging) Ask(imsi ident.IMSI) bool {
	if _, waits := p.asked[imsi]; !waits {
		if p.underWay[imsi] != nil {
			return true
		}
		if p.Advance(); len(p.line) == maxWaiting {
			p.env.Count("paging-by-imsi", "limited")
			p.env.Log.Warn("paging-limited", "imsi", string(imsi), "cause", "too many UEs wait to be paged by IMSI")
			return false
		}
		p.line = append(p.line, imsi)
	}
	p.asked[imsi] = p.env.Loop.Now()
	p.Advance()
	return true
}

// Withdraw says that a UE need no longer be paged.
func (p *IMSIPaging) Withdraw(imsi ident.IMSI) {
	if _, waits := p.asked[imsi]; waits {
		p.asked[imsi] = time.Time{}
	}
}

// Registered says that a UE has registered, whether or not it was paged.
func (p *IMSIPaging) Registered(imsi ident.IMSI) {
	p.Withdraw(imsi)
	if p.underWay[imsi] != nil {
		p.end(imsi, min(p.places+1, maxPlaces))
	}
}

func (p *IMSIPaging) end(imsi ident.IMSI, places int) {
	p.underWay[imsi].Stop()
	delete(p.underWay, imsi)
	p.places = places
	if len(p.underWay) == 0 && len(p.line) == 0 {
		p.places = minPlaces
	}
	p.Advance()
}

// Advance pages those whose turn it is. The node calls it when a radio node has connected.
func (p *IMSIPaging) Advance() {
	for len(p.line) > 0 {
		imsi := p.line[0]
		wanted := p.env.Loop.Now().Sub(p.asked[imsi]) < wantedTime
		if wanted && len(p.underWay) >= p.places {
			return
		}
		if wanted && !p.pager.CanPage() {
			p.env.Loop.Restart(&p.expiry, wantedTime, p.Advance)
			return
		}
		p.line = p.line[1:]
		delete(p.asked, imsi)
		if wanted && p.pager.Page(imsi) {
			p.env.Count("paging-by-imsi", "sent")
			p.underWay[imsi] = p.env.Loop.After(answerTime, func() { p.end(imsi, max(p.places-1, minPlaces)) })
		}
	}
	p.line = nil
	p.expiry.Stop()
}

// Waiting returns how many UEs are in line.
func (p *IMSIPaging) Waiting() int { return len(p.line) }

// Stop forgets every UE.
func (p *IMSIPaging) Stop() {
	for _, timer := range p.underWay {
		timer.Stop()
	}
	p.line = nil
	p.expiry.Stop()
	clear(p.asked)
	clear(p.underWay)
}
