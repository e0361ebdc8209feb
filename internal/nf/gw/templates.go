package gw

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/tft"
	"github.com/keyhop/keyhop/internal/iface/s11"
)

// This file gives packet filters their identifiers and precedences.

// placeholder is for a bearer with no uplink filter, on which a UE insists. It matches the discard port (TS 23.060 15.3.3.4).
var placeholder = tft.Filter{Direction: tft.Uplink, RemotePorts: &tft.PortRange{Low: 9, High: 9}}

func isPlaceholder(f tft.Filter) bool { return f.RemotePorts == placeholder.RemotePorts }

func takesUplink(f tft.Filter) bool {
	return f.Direction == tft.Bidirectional || f.Direction == tft.Uplink
}

// precedences returns those that the session's bearers have or are about to get, except one bearer's.
func (s *session) precedences(except *bearer) (used [256]bool) {
	used[0] = true // it stands for none
	mark := func(filters []tft.Filter) {
		for _, f := range filters {
			used[f.Precedence] = true
		}
	}
	for _, b := range s.ue.bearers {
		if b.session == s && b != except {
			mark(b.filters)
		}
	}
	if s.updating != nil {
		mark(s.updating.filters)
	}
	return used
}

// number makes all the filters of a bearer, which is nil if it is new, with precedences that are unique in the session.
func (s *session) number(filters []tft.Filter, b *bearer) ([]tft.Filter, error) {
	if len(filters) == 0 || len(filters) > tft.MaxFilters {
		return nil, fmt.Errorf("%w: a dedicated bearer needs 1 to %d filters", s11.ErrBadFilters, tft.MaxFilters)
	}
	filters = slices.Clone(filters)
	if !slices.ContainsFunc(filters, takesUplink) {
		filters = append(filters, placeholder)
	}
	used := s.precedences(b)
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

// rankLast gives a UE's filters the last free precedences, in their own order, so that
// they take no traffic from a bearer to which the network has put it.
func (s *session) rankLast(filters []tft.Filter) []tft.Filter {
	filters = slices.Clone(filters)
	order := make([]*tft.Filter, len(filters))
	for i := range filters {
		order[i] = &filters[i]
	}
	slices.SortStableFunc(order, func(a, b *tft.Filter) int { return cmp.Compare(a.Precedence, b.Precedence) })
	used, next := s.precedences(nil), uint8(255)
	for _, f := range slices.Backward(order) {
		for used[next] {
			next--
		}
		f.Precedence, used[next] = next, true
	}
	return filters
}

// besides gives added filters identifiers that a bearer's others do not have.
func besides(others, added []tft.Filter) ([]tft.Filter, error) {
	if len(others)+len(added) > tft.MaxFilters {
		return nil, fmt.Errorf("%w: a bearer may have %d filters", s11.ErrNoResources, tft.MaxFilters)
	}
	var id uint8
	for i := range added {
		for slices.ContainsFunc(others, func(f tft.Filter) bool { return f.ID == id }) {
			id++
		}
		added[i].ID = id
		id++
	}
	return added, nil
}

// filterFault gives a fault in a template the GTP cause that stands for its ESM cause. err may be nil.
func filterFault(err error) error {
	fault, ok := errors.AsType[*tft.Error](err)
	if !ok {
		return err
	}
	return fmt.Errorf("%w: %w", s11.TemplateCause(eps.ESMCause(fault.Cause)), err)
}
