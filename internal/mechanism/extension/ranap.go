package extension

import "github.com/keyhop/keyhop/codec/ranap"

// RANAP returns the announcement of s on Iu, where a reset takes the place of set-up.
func (s Set) RANAP() *ranap.PrivateMessage {
	return &ranap.PrivateMessage{PrivateIEs: []ranap.PrivateMessagePrivateIEs{
		{Id: ranap.PrivateIEID{Global: announcementID}, Criticality: ranap.CriticalityIgnore, Value: []byte{byte(s)}},
	}}
}

// FromRANAP undoes RANAP. It reports false for another vendor's message.
func FromRANAP(m *ranap.PrivateMessage) (Set, bool) {
	return readIE(m.PrivateIEs[0].Id.Global, m.PrivateIEs[0].Value)
}

// Reset waits for a peer's announcement on Iu, as Await does on S1. It forgets what was announced, as another
// node may have taken the point code. The association may be an STP's, so none is ended: the caller asks Refused
// before it serves the peer.
func (p *Peer) Reset(wanted Set) {
	p.announced = 0
	p.Await(wanted, func() {})
}

// Refused reports whether fallback is refuse, and the peer has yet to announce a wanted extension.
func (p *Peer) Refused() bool { return p.peers.fallback == Refuse && p.wanted&^p.announced != 0 }
