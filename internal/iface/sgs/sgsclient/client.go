// Package sgsclient is an sgs.VLR that is reached over SGsAP. The comments cite TS 29.118.
package sgsclient

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sgsap"
	"github.com/keyhop/keyhop/internal/iface/sgs"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// Client keeps an association to one VLR. It implements node.Node.
type Client struct {
	env         *node.Env
	cfg         Config
	name        string
	handler     sgs.Handler
	dialler     io.Closer
	association node.Association // nil while it is down
	announced   bool             // The VLR has acknowledged that this MME has started.
	// requests wait for the VLR's answer, one for each UE. The reset's IMSI is empty.
	requests map[ident.IMSI]*procedure.Procedure
}

var _ sgs.VLR = (*Client)(nil)

// Dial connects to the VLR, and again whenever the association is lost.
func Dial(env *node.Env, cfg Config, mme ident.GUMMEI) (*Client, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	c := &Client{env: env, cfg: cfg, name: sgsap.MMEName(mme), requests: map[ident.IMSI]*procedure.Procedure{}}
	dialler, err := env.Net.DialSCTP(cfg.Source, cfg.VLR, sgs.PPID, link{c})
	if err != nil {
		return nil, fmt.Errorf("cannot connect to the VLR at %v: %w", cfg.VLR, err)
	}
	c.dialler = dialler
	return c, nil
}

// Reload takes cfg's location areas, which a UE is given at its next update.
func (c *Client) Reload(cfg Config) { c.cfg.LAC, c.cfg.Areas = cfg.LAC, cfg.Areas }

// Commands implements node.Node.
func (*Client) Commands() []node.Command { return nil }

// Gauges implements node.Node.
func (c *Client) Gauges() map[string]int {
	gauges := map[string]int{"sgs_associations": 0, "sgs_requests": len(c.requests)}
	if c.association != nil {
		gauges["sgs_associations"] = 1
	}
	return gauges
}

// Stop implements node.Node.
func (c *Client) Stop(done func()) {
	c.dialler.Close()
	c.disconnect()
	done()
}

func (c *Client) disconnect() {
	c.association = nil
	for _, imsi := range slices.Sorted(maps.Keys(c.requests)) {
		c.requests[imsi].End(errDown)
	}
}

// send uses one stream, so that a reset keeps its place among the UEs' messages.
func (c *Client) send(m *sgsap.Message) {
	b, err := sgsap.Encode(nil, m)
	if err != nil {
		c.env.Bug(err)
	} else if c.association != nil {
		c.association.Send(0, b)
	}
}

// link takes the association's events.
type link struct{ *Client }

// Up tells the VLR of the MME's start (5.8), which also gives it the MME's name. A new
// association counts as the VLR's reset, as one that restarts may have forgotten whom to tell.
func (l link) Up(a node.Association) {
	l.association = a
	l.env.Log.Info("sgs-up", "vlr", a.Remote().String())
	l.handler.Reset()
	if !l.announced {
		l.request(&sgsap.Message{Type: sgsap.ResetIndication, MMEName: l.name}, ts12, func(_ *sgsap.Message, err error) { l.announced = err == nil }, sgsap.ResetAck)
	}
}

func (l link) Down(a node.Association, cause error) {
	l.env.Log.Warn("sgs-down", "vlr", a.Remote().String(), "cause", fmt.Sprint(cause))
	l.disconnect()
}

func (l link) Receive(_ node.Association, _ uint16, b []byte) { l.receive(b) }
