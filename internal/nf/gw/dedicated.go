package gw

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// RequestBearer implements s11.Gateway (TS 23.401 5.4.1).
func (g *Gateway) RequestBearer(req s11.BearerResourceCommand, done func(error)) {
	b, template, err := g.prepareBearer(req)
	if err != nil {
		g.finish(done, err)
		return
	}
	create := s11.CreateBearerRequest{
		UE: b.session.ue.UE, LinkedEBI: req.LinkedEBI, PTI: req.PTI, QoS: b.qos.Value(), TFT: template, Uplink: g.endpoint(b.uplink),
	}
	g.env.Loop.Post(func() {
		if !g.exists(b) {
			done(s11.ErrContextNotFound)
			return
		}
		b.session.ue.owner.handler.CreateBearer(create, func(response s11.CreateBearerResponse, err error) {
			if err == nil {
				err = g.activateBearer(b, response)
			}
			if err != nil && g.exists(b) {
				g.dropBearer(b)
			}
			g.finish(done, err)
		})
	})
}

// prepareBearer adds a bearer that takes uplink packets, but no downlink yet.
func (g *Gateway) prepareBearer(req s11.BearerResourceCommand) (*bearer, tft.Encoded, error) {
	main, err := g.findBearer(req.Context, req.LinkedEBI, true)
	if err != nil {
		return nil, nil, err
	}
	s := main.session
	if len(s.ue.bearers) >= maxBearers {
		return nil, nil, fmt.Errorf("%w: the UE has %d bearers", s11.ErrNoResources, maxBearers)
	}
	filters, err := s.number(req.Filters)
	if err != nil {
		return nil, nil, err
	}
	template, err := tft.TFT{Operation: tft.Create, Filters: filters}.Encode()
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", s11.ErrBadFilters, err)
	}
	req.QoS.ARP = cmp.Or(req.QoS.ARP, main.qos.Value().ARP)
	b := g.addBearer(s, 0, req.QoS, s.currentAMBR())
	b.filters, b.askedByUE = filters, req.PTI != 0
	return b, template, nil
}

// number gives a new bearer's filters their identifiers, and precedences that
// are unique in the session.
func (s *session) number(filters []tft.Filter) ([]tft.Filter, error) {
	if len(filters) == 0 || len(filters) > tft.MaxFilters {
		return nil, fmt.Errorf("%w: a dedicated bearer needs 1 to %d filters", s11.ErrBadFilters, tft.MaxFilters)
	}
	filters = slices.Clone(filters)
	if !slices.ContainsFunc(filters, func(f tft.Filter) bool { return f.Direction == tft.Bidirectional || f.Direction == tft.Uplink }) {
		// A UE insists on an uplink filter: give it one for the discard port (TS 23.060 15.3.3.4).
		filters = append(filters, tft.Filter{Direction: tft.Uplink, RemotePorts: &tft.PortRange{Low: 9, High: 9}})
	}
	used := [256]bool{0: true} // zero stands for none
	for _, b := range s.ue.bearers {
		for _, f := range b.filters {
			used[f.Precedence] = used[f.Precedence] || b.session == s
		}
	}
	for _, f := range filters {
		if f.Precedence != 0 && used[f.Precedence] {
			return nil, fmt.Errorf("%w: precedence %d is taken", s11.ErrBadFilters, f.Precedence)
		}
		used[f.Precedence] = true
	}
	for i := range filters {
		f := &filters[i]
		f.ID = uint8(i)
		if f.Precedence == 0 { // 11 bearers of 16 filters leave some free
			f.Precedence = uint8(slices.Index(used[:], false))
			used[f.Precedence] = true
		}
		if err := f.Validate(); err != nil {
			return nil, fmt.Errorf("%w: %w", s11.ErrBadFilters, err)
		}
	}
	return filters, nil
}

func (g *Gateway) activateBearer(b *bearer, response s11.CreateBearerResponse) error {
	old := b.session.ue.bearer(response.EBI)
	switch {
	case !g.exists(b):
		return s11.ErrContextNotFound
	case !validEBI(response.EBI) || old != nil && old.isDefault():
		return fmt.Errorf("%w: bearer identity %d", s11.ErrInvalidRequest, response.EBI)
	case old != nil: // the MME has released it without telling
		g.dropBearer(old)
	}
	if err := g.checkPeer(response.Downlink); err != nil {
		return err
	}
	b.ebi = response.EBI
	g.setDownlink(b, response.Downlink)
	b.session.dedicated.Set(b, b.filters)
	return nil
}

// ReleaseBearer implements s11.Gateway (TS 23.401 5.4.4.2).
func (g *Gateway) ReleaseBearer(req s11.DeleteBearerCommand, done func(error)) {
	b, err := g.findBearer(req.Context, req.EBI, false)
	if err != nil {
		g.finish(done, err)
		return
	}
	// Downlink moves to the other bearers now; uplink is taken until the UE knows.
	b.session.dedicated.Set(b, nil)
	g.env.Loop.Post(func() {
		b.session.ue.owner.handler.DeleteBearer(s11.DeleteBearerRequest{UE: b.session.ue.UE, EBI: b.ebi}, func() {
			if g.exists(b) {
				g.dropBearer(b)
			}
			g.finish(done, nil)
		})
	})
}
