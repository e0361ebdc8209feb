package trace

import (
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/internal/trace/lru"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/transport/air"
)

// twins knows a frame of the air link that another capture has had. RLC takes most for
// repeats, but not one that comes after a handover has restarted it.
type twins struct {
	seen *lru.Map[uint64, packet.Frame] // by the hash of a twinID
}

type twinID struct {
	from, to netip.AddrPort
	hash     uint64
}

func newTwins(captures int) twins {
	if captures < 2 {
		return twins{}
	}
	return twins{lru.New[uint64, packet.Frame](maxTwins)}
}

func (t twins) isSecond(p *packet.Payload) bool {
	const apart = 2 * time.Second
	if t.seen == nil || !p.From.IsValid() || lteair.IsMAC(p.Data) || !lteair.IsFramed(p.Data) && !air.IsUMTSFrame(p.Data) {
		return false
	}
	id := packet.Mix(twinID{p.From, p.To, packet.Hash(p.Data)})
	if first, seen := t.seen.Get(id); seen && first.File != p.File && p.Time.Sub(first.Time).Abs() < apart {
		return true
	}
	t.seen.Put(id, p.Frame)
	return false
}
