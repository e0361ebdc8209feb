package utra

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/umtsuu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/transport/air"
)

// Radio is the socket and the view of the cells that all of a process's
// terminals share: they stand in one place.
type Radio struct {
	env       *node.Env
	cfg       Config
	side      umtsuu.Side
	supported security.UMTSCapabilities
	socket    node.UDPSocket
	datagram  []byte

	cells     []*cell
	byAddress map[netip.AddrPort]*cell
	scanning  *loop.Timer

	terminals  []*Terminal
	byIMSI     map[ident.IMSI]*Terminal
	byTMSI     map[domainTMSI]*Terminal
	requesting map[rrc.Identity]*Terminal
	byURNTI    map[ident.URNTI]*connection
	byCRNTI    map[rncCRNTI]*connection
	closed     bool
}

type (
	domainTMSI struct {
		domain ident.CNDomain
		tmsi   ident.TMSI
	}
	rncCRNTI struct {
		rnc   ident.RNCID
		crnti rrc.CRNTI
	}
)

// NewRadio starts looking for cells.
func NewRadio(env *node.Env, cfg Config) (*Radio, error) {
	if len(cfg.UMTS.Cells) == 0 {
		return nil, errors.New("umts.cells lists no air address")
	}
	r := &Radio{
		env:        env,
		cfg:        cfg,
		side:       umtsuu.Side{Env: env, Role: security.UE},
		supported:  security.UMTSCapabilities{Ciphering: security.SetOf(cfg.UMTS.Ciphering...), Integrity: security.SetOf(cfg.UMTS.Integrity...)},
		byAddress:  map[netip.AddrPort]*cell{},
		byIMSI:     map[ident.IMSI]*Terminal{},
		byTMSI:     map[domainTMSI]*Terminal{},
		requesting: map[rrc.Identity]*Terminal{},
		byURNTI:    map[ident.URNTI]*connection{},
		byCRNTI:    map[rncCRNTI]*connection{},
	}
	var err error
	if r.socket, err = env.Net.ListenUDP(node.LocalFor(cfg.UMTS.Cells), r.receive); err != nil {
		return nil, fmt.Errorf("UMTS air link: %w", err)
	}
	r.scanning = env.Loop.After(scanTime, r.cellsChanged)
	for _, address := range cfg.UMTS.Cells {
		c := &cell{radio: r, address: address}
		r.cells, r.byAddress[address] = append(r.cells, c), c
		c.listen()
	}
	return r, nil
}

// Close switches the radio off. No NAS is told.
func (r *Radio) Close() {
	r.closed = true
	r.scanning.Stop()
	for _, t := range r.terminals {
		t.SwitchOff()
	}
	for _, c := range r.cells {
		c.timer.Stop()
	}
	r.socket.Close()
}

func (r *Radio) capability() (c rrc.Capability) {
	c.Ciphering, c.Integrity = r.supported.RRC()
	return c
}

func (r *Radio) sendFrame(c *cell, f air.UMTSFrame) {
	if c.inRange() {
		r.datagram = f.Append(r.datagram[:0])
		r.send(c)
	}
}

func (r *Radio) sendSignal(c *cell, s air.Signal) {
	r.datagram = s.Append(r.datagram[:0])
	r.send(c)
}

func (r *Radio) send(c *cell) {
	intercept.Pass(&r.env.Intercept, intercept.UMTSAir, c, r.datagram, (*cell).transmit)
}

func (c *cell) transmit(datagram []byte) {
	if !c.radio.closed {
		c.radio.socket.Send(c.address, datagram)
	}
}

func (r *Radio) receive(from netip.AddrPort, datagram []byte) {
	c := r.byAddress[from]
	if c == nil {
		r.env.Discard("air", "unknown_cell", "from", from)
		return
	}
	intercept.Pass(&r.env.Intercept, intercept.UMTSAir, c, datagram, (*cell).receive)
}

// forget removes an entry of an index, unless a later owner has taken the key.
func forget[K, V comparable](index map[K]V, key K, owner V) {
	if index[key] == owner {
		delete(index, key)
	}
}
