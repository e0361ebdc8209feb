package load

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"

	"github.com/keyhop/keyhop/codec/ident"
)

// An MME takes a second S1 Setup with one eNB id, or a second attach with one
// IMSI, for a restart, and drops what it had. So a run keeps clear of others.

// reserve holds a name against the other runs on one MME, in this network
// namespace. It is an abstract socket, which the kernel frees however the run ends.
func reserve(mme netip.AddrPort, name string) (io.Closer, error) {
	return net.Listen("unix", fmt.Sprintf("@keyhop-load/%v/%s", mme, name))
}

// reserveIMSIs fails if another run has the same first IMSI, as two have by default.
// It cannot choose other IMSIs, as the core must know the subscribers.
func (r *run) reserveIMSIs(mme netip.AddrPort) (io.Closer, error) {
	held, err := reserve(mme, string(r.ue.IMSI))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("another run is loading %v with the IMSIs from %s, and each would detach the other's UEs; give this one another --imsi", mme, r.ue.IMSI)
	}
	return held, err
}

// reserveENBIDs draws the first id, unless the user gave it. S1AP has no way
// to ask which ids are in use, but people number their eNBs from the bottom.
func (r *run) reserveENBIDs(mme netip.AddrPort) (first ident.ENBID, _ io.Closer, err error) {
	if r.enbIDGiven {
		return r.enb.ID, io.NopCloser(nil), nil
	}
	for _, block := range rand.Perm((enbIDs - lowestENBID) / enbIDBlock) {
		var held io.Closer
		if held, err = reserve(mme, fmt.Sprint("enbs-", block)); err == nil {
			return ident.ENBID(lowestENBID + block*enbIDBlock + rand.N(enbIDBlock-r.ENBs+1)), held, nil
		}
	}
	return 0, nil, fmt.Errorf("no eNB ids are free of other runs: %w", err)
}
