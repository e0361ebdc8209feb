package extension

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// Peers is what a node knows of its peers' extensions.
type Peers struct {
	env      *node.Env
	fallback Fallback
	lacking  map[*Peer]struct{} // those with which a guard is lost
}

// NewPeers returns a node's record, with no peer in it yet.
func NewPeers(env *node.Env, fallback Fallback) *Peers {
	return &Peers{env, fallback, map[*Peer]struct{}{}}
}

// Peer is one peer. Until it announces an extension, it is taken to lack it.
type Peer struct {
	peers     *Peers
	name      slog.Attr
	announced Set
	lost      Set

	wanted  Set
	refuse  func()
	silence *loop.Timer
}

// Add returns the record of a peer. name is the field that names it in events, such as enb=1.
func (ps *Peers) Add(name slog.Attr) *Peer { return &Peer{peers: ps, name: name} }

// Await follows the set-up of an association. Once the peer has announced, or has
// been silent for long enough, the node falls back from each wanted extension
// that the peer lacks. Under fallback=refuse, refuse is called to end the association.
func (p *Peer) Await(wanted Set, refuse func()) {
	p.wanted, p.refuse = wanted, refuse
	if wanted != 0 {
		p.peers.env.Loop.Restart(&p.silence, announceTime, p.judge)
	}
}

// Announce takes the peer's announcement, which replaces any earlier one.
func (p *Peer) Announce(runs Set) {
	p.silence.Stop()
	p.lost &^= runs &^ p.announced
	p.announced = runs
	if p.lost == 0 {
		delete(p.peers.lacking, p)
	}
	p.judge()
}

func (p *Peer) judge() {
	if p.Need(p.wanted) != nil {
		p.refuse()
	}
}

// Has reports whether the peer has announced an extension. p may be nil.
func (p *Peer) Has(extension Set) bool { return p != nil && p.announced&extension != 0 }

// Need falls back from those of the extensions that the peer has not announced.
func (p *Peer) Need(extensions Set) error {
	return p.FallBack(extensions&^p.announced, "the peer has not announced the extension")
}

// FallBack notes that guards are lost with this peer, and reports each the first
// time. Under fallback=refuse it returns an error, and the caller must not go on.
func (p *Peer) FallBack(guards Set, why string) error {
	if guards == 0 {
		return nil
	}
	env, unreported := p.peers.env, guards&^p.lost
	p.lost |= guards
	p.peers.lacking[p] = struct{}{}
	if p.peers.fallback == Refuse {
		err := fmt.Errorf("%v: %s, and fallback is refuse", guards, why)
		if unreported != 0 {
			env.Log.Warn("peer-refused", p.name, "cause", err.Error())
		}
		return err
	}
	for _, setting := range unreported.each() {
		env.Log.Warn(setting+"-fallback", p.name, "cause", why+"; going on as 3GPP says")
	}
	return nil
}

// Close forgets a peer that has gone. p may be nil.
func (p *Peer) Close() {
	if p != nil {
		p.silence.Stop()
		delete(p.peers.lacking, p)
	}
}

// Status is a row of the list fallbacks in a node's status.
type Status struct {
	Peer string `json:"peer"`
	Lost Set    `json:"lost"`
}

// Status lists the peers with which a guard is lost.
func (ps *Peers) Status() []Status {
	rows := []Status{}
	for p := range ps.lacking {
		rows = append(rows, Status{p.name.Key + " " + p.name.Value.String(), p.lost})
	}
	slices.SortFunc(rows, func(a, b Status) int { return cmp.Or(cmp.Compare(a.Peer, b.Peer), cmp.Compare(a.Lost, b.Lost)) })
	return slices.Compact(rows) // two eNBs that list each other have two associations
}
