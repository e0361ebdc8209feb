package registration

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// UEParams names the UE that a command is for.
type UEParams struct {
	IMSI ident.IMSI `yaml:"imsi" help:"the UE; may be left out when one is attached"`
}

// UE returns the IMSI.
func (p UEParams) UE() ident.IMSI { return p.IMSI }

// UEAction makes a command for one UE, which find looks up.
func UEAction[UE any, P interface{ UE() ident.IMSI }](find func(ident.IMSI) (*UE, error), name, help string, run func(*UE, P, func(error))) node.Command {
	return node.Action(name, help, func(p P, done func(error)) {
		if u, err := find(p.UE()); err != nil {
			done(err)
		} else {
			run(u, p, done)
		}
	})
}

// UEs is a node's UEs by IMSI.
type UEs[UE any] interface {
	node.Listable[UE]
	// All yields them in order of IMSI. A UE must not be kept beyond its turn.
	All() iter.Seq2[ident.IMSI, *UE]
}

// Map is UEs of which none rests.
type Map[UE any] map[ident.IMSI]*UE

// Get implements UEs.
func (m Map[UE]) Get(imsi ident.IMSI) *UE { return m[imsi] }

// All implements UEs.
func (m Map[UE]) All() iter.Seq2[ident.IMSI, *UE] {
	return func(yield func(ident.IMSI, *UE) bool) {
		for _, imsi := range slices.Sorted(maps.Keys(m)) {
			if !yield(imsi, m[imsi]) {
				return
			}
		}
	}
}

// Walk implements UEs.
func (m Map[UE]) Walk(visit func(ident.IMSI, *UE) bool, done func()) {
	m.All()(visit)
	done()
}

// Len implements UEs.
func (m Map[UE]) Len() int { return len(m) }

// FindAttached returns the attached UE that has an IMSI, or for "" the only one.
func FindAttached[UE any](byIMSI UEs[UE], imsi ident.IMSI, attached func(*UE) bool) (*UE, error) {
	if imsi != "" {
		if u := byIMSI.Get(imsi); u != nil && attached(u) {
			return u, nil
		}
		return nil, fmt.Errorf("no UE with IMSI %s is attached", imsi)
	}
	var only ident.IMSI
	for imsi, u := range byIMSI.All() {
		if !attached(u) {
			continue
		}
		if only != "" {
			return nil, errors.New("several UEs are attached: name one with imsi=")
		}
		only = imsi
	}
	if only == "" {
		return nil, errors.New("no UE is attached")
	}
	return byIMSI.Get(only), nil
}

// UEQuery makes the command ues, which lists every UE by IMSI, or the one named.
func UEQuery[UE, Row any](byIMSI UEs[UE], help string, row func(*UE) Row) node.Command {
	appendRow := func(rows []Row, u *UE) []Row { return append(rows, row(u)) }
	return node.Inquiry("ues", help, func(p UEParams, answer func([]Row, error)) {
		node.List(byIMSI, p.IMSI, "is known", appendRow, answer)
	})
}
