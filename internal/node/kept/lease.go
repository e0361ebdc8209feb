package kept

import (
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/node/loop"
)

// lease is a node's part in a pool. No clock is compared with another: a node counts its
// own lease from before it began a commit, and the others count it from after they saw that commit.
type lease struct {
	until   time.Time
	beating *loop.Timer
	urgent  bool // A commit is due, even an empty one.
	heard   int64
	peers   []sighting
	// claimants wait for the next batch, and patient for the next heartbeat.
	claimants, patient []*claimant
}

// sighting is a peer's latest commit, and when this node first saw it.
type sighting struct {
	Peer
	since time.Time
}

type claimant struct {
	owned func() // may be nil
	Claim
	// owner is the owner's commit at the first try. A later one shows that it is alive.
	owner Peer
	wait  bool
	done  func(*Record)
}

// Pooled reports whether the node can claim records, and lose them.
func (j *Journal) Pooled() bool { return j.cfg.Pooled }

// Leased reports whether no other node can have claimed a record without this one's knowing. It reads
// the clock, as the process may have been paused since its event began.
func (j *Journal) Leased() bool { return !j.cfg.Pooled || j.cfg.Loop.Clock().Before(j.until) }

// Claim takes another node's record, if that node is dead or the record is unbound, and calls
// done in a later event with it or with nil. An owner that has missed a heartbeat, or with wait
// any owner, is watched until it commits again or its lease is over.
func (j *Journal) Claim(c Claim, wait bool, done func(*Record)) {
	if j.over() || !j.cfg.Pooled || len(j.claimants)+len(j.patient) >= maxClaims {
		j.cfg.Loop.Post(func() { done(nil) })
		return
	}
	j.claimants, j.urgent = append(j.claimants, &claimant{Claim: c, wait: wait, done: done}), true
	j.schedule()
}

// ClaimUnlessOwned is a Claim that waits, and calls owned in place of done if a live node has the record.
func (j *Journal) ClaimUnlessOwned(c Claim, done func(*Record), owned func()) {
	waiting := len(j.claimants)
	j.Claim(c, true, done)
	if len(j.claimants) > waiting {
		j.claimants[waiting].owned = owned
	}
}

func (j *Journal) beat() {
	if !j.cfg.Pooled || j.over() {
		return
	}
	j.beating = j.cfg.Loop.After(heartbeat, j.beat)
	j.claimants, j.patient, j.urgent = append(j.claimants, j.patient...), nil, true
	j.schedule()
}

func (j *Journal) fillForPool(b *Batch) []*claimant {
	b.Pooled, b.Heard, b.Claims, b.Dead, b.Lost, b.Peers = j.cfg.Pooled, j.heard, nil, nil, nil, nil
	n := min(len(j.claimants), maxClaimsInBatch)
	claims := j.claimants[:n:n]
	j.claimants = j.claimants[n:]
	for _, c := range claims {
		b.Claims = append(b.Claims, c.Claim)
	}
	for _, p := range j.peers {
		if j.cfg.Loop.Now().Sub(p.since) >= leaseTime+leaseMargin {
			b.Dead = append(b.Dead, p.Peer)
		}
	}
	return claims
}

// finishForPool renews the lease only after the node has given up what it has lost.
func (j *Journal) finishForPool(b *Batch, claims []*claimant, began time.Time, err error) {
	if err == nil {
		for _, imsi := range b.Lost {
			j.keeper.Lost(imsi)
		}
		j.heard, j.until = b.Heard, began.Add(leaseTime)
		j.sight(b.Peers)
	} else {
		j.peers = nil // If the store was down for all, each needs time to come back.
	}
	for i, c := range claims {
		switch result := b.Claims[i]; {
		case err != nil || j.closed != nil:
			c.done(nil)
		case result.Taken == nil && j.mayBeDead(c, result.Owner):
			j.patient = append(j.patient, c)
		case result.Taken == nil && result.Owner != "" && c.owned != nil:
			c.owned()
		default:
			c.done(result.Taken)
		}
	}
	j.urgent = j.urgent || len(j.claimants) > 0
}

func (j *Journal) sight(peers []Peer) {
	seen := make([]sighting, len(peers))
	for i, p := range peers {
		seen[i] = sighting{p, j.cfg.Loop.Clock()}
		if old := slices.IndexFunc(j.peers, func(s sighting) bool { return s.Peer == p }); old >= 0 {
			seen[i] = j.peers[old]
		}
	}
	j.peers = seen
}

// mayBeDead reports whether a claim that has failed is worth another try.
func (j *Journal) mayBeDead(c *claimant, owner string) bool {
	i := slices.IndexFunc(j.peers, func(s sighting) bool { return s.Name == owner })
	if i < 0 {
		return false
	}
	silence := j.cfg.Loop.Now().Sub(j.peers[i].since)
	if c.owner == (Peer{}) {
		c.owner = j.peers[i].Peer
		return c.wait || silence > 2*heartbeat
	}
	return c.owner == j.peers[i].Peer
}
