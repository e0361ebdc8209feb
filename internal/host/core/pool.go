package core

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node"
)

func (c Config) validatePool() error {
	if len(c.MME.Peers) > 0 && !shares(c.S11, c.S6a) {
		return errors.New("peers: MMEs that exchange UEs must share a gateway and an HSS; set s11.gateway and s6a.servers")
	}
	if len(c.MME.InterRAT.SGSNs) > 0 && !shares(c.S11, c.S6a) {
		return errors.New("sgsns: an MME and its SGSNs must share a gateway and an HSS; set s11.gateway and s6a.servers")
	}
	return c.S11.validatePeers(c.radio(), c.peers())
}

func (c SGSNConfig) validateS3() error {
	if len(c.SGSN.InterRAT.MMEs) > 0 && !shares(c.S11, c.Home.S6a) {
		return errors.New("mmes: an SGSN and its MMEs must share a gateway and an HSS; set s11.gateway and s6a.servers")
	}
	return c.S11.validatePeers(c.radio(), c.peers())
}

// shares reports whether other nodes can have the same gateway and HSS.
func shares(gateway S11Config, home S6aConfig) bool {
	return gateway.remote() && (home.remote() || home.Server.Listen.IsValid())
}

// peers lists the nodes on S10 and S3.
func (c Config) peers() (peers []setting) {
	for i, p := range c.MME.Peers {
		peers = append(peers, setting{fmt.Sprintf("peers.%d.address", i), p.Address})
	}
	for i, s := range c.MME.InterRAT.SGSNs {
		peers = append(peers, setting{fmt.Sprintf("sgsns.%d.address", i), s.Address})
	}
	return peers
}

func (c SGSNConfig) peers() (peers []setting) {
	for i, m := range c.SGSN.InterRAT.MMEs {
		peers = append(peers, setting{fmt.Sprintf("mmes.%d.address", i), m.Address})
	}
	return peers
}

// validatePeers checks the two addresses that a peer on S10 or S3 is told: this node's and the gateway's.
func (c S11Config) validatePeers(radio setting, peers []setting) (err error) {
	client := c.client(radio)
	for _, p := range peers {
		err = cmp.Or(err, node.CheckPeer("s11.address", client.Address, p.key, p.addr), node.CheckPath("s11.gateway", client.Gateway, p.key, p.addr))
	}
	return err
}

func namePeers(env *node.Env, peers []setting) {
	for _, p := range peers {
		env.Access.Name(gtpv2.Port, node.Only(p.addr))
	}
}

// joinPool puts S10 and S3 on the socket of S11.
func (c *Core) joinPool(env *node.Env, cfg Config) {
	if peers := cfg.peers(); len(peers) > 0 {
		namePeers(env, peers)
		c.MME.JoinPool(c.gtp, cfg.S11.Client.Gateway)
	}
}
