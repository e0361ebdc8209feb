// Package umts follows UEs through RANAP and the UMTS air link, checks AKA in
// both domains and every MAC-I, and deciphers RLC.
//
// An onlooker cannot know which end has gone back to its old keys (TS 25.331
// 8.1.12.4b). So unlike utran.Integrity, which is one end's, this package holds a
// connection's latest configurations side by side, and lets MAC-I say which is in use.
package umts

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/m3ua"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/gsmtap"
	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/transport/air"
)

// Follower reads UMTS.
type Follower struct {
	// LTE must be set before the first Take.
	LTE auth.OtherSystem

	ledger *verdict.Ledger
	keys   *auth.Keyring
	names  map[netip.Addr]string

	byIMSI *lru.Map[ident.IMSI, *ue]
	byTMSI *lru.Map[temporary, *ue]
	rncs   *lru.Map[ident.RNCID, *verdict.Node]
	onWire *lru.Map[security.IK, security.CK]
	lately *lru.Map[*keySet, struct{}]
	seen   *lru.Map[uint64, *sighting]

	points  *lru.Map[uint32, *point]
	strays  *lru.Map[[2]uint32, *strays]
	iuhEnds *lru.Map[netip.AddrPort, *verdict.Node]
	ruas    *lru.Map[ruaID, *iuConnection]
	phones  *lru.Map[*verdict.UE, *phone]
	ius     *lru.Map[reference, *iuConnection]

	cells      *lru.Map[netip.AddrPort, *verdict.Node]
	byURNTI    *lru.Map[ident.URNTI, *connection]
	radioLinks *lru.Map[radioLinkID, *radioLink]
	firstRuns  *lru.Map[*verdict.Node, *firstRun]
	revealed   *lru.Map[revealedKey, struct{}]
	held       int // octets, in all the flows
}

// New returns a Follower that records its messages in ledger. names has the names of nodes.
func New(ledger *verdict.Ledger, keys *auth.Keyring, names map[netip.Addr]string) *Follower {
	f := &Follower{
		ledger: ledger, keys: keys, names: names,
		byIMSI: lru.New[ident.IMSI, *ue](maxUEs), byTMSI: lru.New[temporary, *ue](2 * maxUEs), rncs: lru.New[ident.RNCID, *verdict.Node](maxNodes),
		onWire: lru.New[security.IK, security.CK](wireKeys), seen: lru.New[uint64, *sighting](maxRecent),
		lately: lru.New[*keySet, struct{}](wireKeys),
		points: lru.New[uint32, *point](maxNodes), ius: lru.New[reference, *iuConnection](2 * maxConnections),
		strays: lru.New[[2]uint32, *strays](maxNodes), iuhEnds: lru.New[netip.AddrPort, *verdict.Node](maxNodes),
		ruas: lru.New[ruaID, *iuConnection](maxConnections), phones: lru.New[*verdict.UE, *phone](gsmtap.MaxPhones),
		cells: lru.New[netip.AddrPort, *verdict.Node](maxNodes), byURNTI: lru.New[ident.URNTI, *connection](maxConnections), radioLinks: lru.New[radioLinkID, *radioLink](maxConnections),
		firstRuns: lru.New[*verdict.Node, *firstRun](maxNodes), revealed: lru.New[revealedKey, struct{}](maxRecent),
	}
	f.radioLinks.Evicted = f.drop
	return f
}

// Take reads a payload, and reports whether it is UMTS's.
func (f *Follower) Take(p *packet.Payload) bool {
	switch {
	case p.Transport == packet.UDP && air.IsUMTSFrame(p.Data):
		if frame, err := air.ParseUMTSFrame(p.Data); err == nil {
			f.frame(p, frame)
		}
	case p.Transport == packet.SCTP && (p.PPID == m3ua.PPID || p.PPID == m3ua.PPID<<24 || p.PPID == 0 && (p.From.Port() == m3ua.Port || p.To.Port() == m3ua.Port)):
		f.m3ua(p)
	case p.Transport == packet.SCTP && (p.PPID == ppidRUA || p.PPID == ppidRUA<<24):
		f.rua(p)
	default:
		return false
	}
	return true
}

// Close delivers what waits for RLC PDUs that will now never come.
func (f *Follower) Close() {
	var radioLinks []*radioLink
	for _, l := range f.radioLinks.All() {
		radioLinks = append(radioLinks, l)
	}
	for _, l := range slices.Backward(radioLinks) {
		f.flush(l)
	}
}

// sighting is some octets that were captured lately, and how often on each way.
type sighting struct {
	at    time.Time
	times int // on the way that has had them most
	ways  []way
}

// way is a tap, hop or listener.
type way struct {
	id    uint64
	times int
}

// seenElsewhere reports whether another tap, hop or listener has just had the same octets. They
// are a message of their own if no other has had them as often.
func (f *Follower) seenElsewhere(p *packet.Payload, hash uint64) bool {
	s, id := f.seen.At(hash), packet.Mix(p.Tap)^packet.Mix([2]netip.AddrPort{p.From, p.To})
	if s == nil || p.Time.Sub(s.at).Abs() >= sameMessage {
		s = new(sighting)
		f.seen.Put(hash, s)
	}
	i := slices.IndexFunc(s.ways, func(w way) bool { return w.id == id })
	if i < 0 {
		if i = len(s.ways); i == maxWays {
			return true
		}
		s.ways = append(s.ways, way{id: id})
	}
	if s.ways[i].times++; s.ways[i].times <= s.times {
		return true
	}
	s.at, s.times = p.Time, s.ways[i].times
	return false
}

func (f *Follower) rnc(id ident.RNCID, address netip.Addr) *verdict.Node {
	return f.rncs.Ensure(id, func() *verdict.Node {
		return &verdict.Node{Role: verdict.RAN, Name: cmp.Or(f.names[address], fmt.Sprint("RNC ", id))}
	})
}

// latest keeps the newest few, newest first.
func latest[T comparable](list []T, item T, limit int) []T {
	list = slices.DeleteFunc(list, func(other T) bool { return other == item })
	return slices.Insert(list[:min(len(list), limit-1)], 0, item)
}

const (
	whyNoKeys          = verdict.WhyNoAuthentication
	whyUnreadableRANAP = "a RANAP message cannot be decoded"
	whyNoStart         = verdict.WhyNoStart
	whyMissed          = "the capture lacks signalling of the connection, which may have changed its keys"
	whyFragment        = "a part of it was lost on the way, or missed by the capture"
	whyNoCommand       = "the security mode command is not in the capture"
)
