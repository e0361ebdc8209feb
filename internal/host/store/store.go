// Package store opens the database in which a daemon keeps its records of UEs.
package store

import (
	"net/netip"
	"net/url"
	"strconv"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/kept"
)

// OpenRecords returns where a daemon keeps its records of UEs, or nil if it has no db. That is
// the store of its HSS, if home is an embedded one. Otherwise the store is made if need be, and added to p.
func OpenRecords(env *node.Env, p *core.Parts, db string, home s6a.HSS) (kept.Store, error) {
	switch embedded, ok := home.(interface{ Records() kept.Store }); {
	case env.Disk.Store != nil:
		return env.Disk.Store, nil
	case db == "":
		return nil, nil
	case ok:
		return embedded.Records(), nil
	}
	Shield(&env.Access, db)
	store, made, err := subscriber.OpenOrMake(db)
	if err != nil {
		return nil, err
	}
	if made {
		env.Log.Info("store-made", "store", store.String())
	}
	p.Add(openStore{store})
	return store.Records(), nil
}

// Shield keeps the packets of UEs away from a PostgreSQL server, as far as its URL tells where that is.
func Shield(access *node.Access, db string) {
	location, err := url.Parse(db)
	if err != nil {
		return
	}
	if addr, err := netip.ParseAddr(location.Hostname()); err == nil {
		access.AddNode(addr)
	}
	if port, err := strconv.ParseUint(location.Port(), 10, 16); err == nil {
		access.AddPort(node.Port{Protocol: ippacket.TCP, Number: uint16(port)})
	}
}

// openStore is a store as a part of a daemon.
type openStore struct{ store *subscriber.Store }

func (openStore) Commands() []node.Command { return nil }
func (openStore) Gauges() map[string]int   { return nil }

func (s openStore) Stop(done func()) {
	_ = s.store.Close() // What was committed is on disk.
	done()
}
