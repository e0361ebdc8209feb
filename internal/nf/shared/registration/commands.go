package registration

import (
	"errors"
	"fmt"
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

// FindAttached returns the attached UE that has an IMSI, or for "" the only one.
func FindAttached[UE any](byIMSI map[ident.IMSI]*UE, imsi ident.IMSI, attached func(*UE) bool) (*UE, error) {
	if imsi != "" {
		if u := byIMSI[imsi]; u != nil && attached(u) {
			return u, nil
		}
		return nil, fmt.Errorf("no UE with IMSI %s is attached", imsi)
	}
	var only *UE
	for _, u := range byIMSI {
		if !attached(u) {
			continue
		}
		if only != nil {
			return nil, errors.New("several UEs are attached: name one with imsi=")
		}
		only = u
	}
	if only == nil {
		return nil, errors.New("no UE is attached")
	}
	return only, nil
}

// UEQuery makes the command ues, which lists every UE by IMSI, or the one named.
func UEQuery[UE, Row any](byIMSI map[ident.IMSI]*UE, help string, row func(*UE) Row) node.Command {
	return node.Query("ues", help, func(p UEParams) ([]Row, error) {
		if u := byIMSI[p.IMSI]; u != nil {
			return []Row{row(u)}, nil
		}
		if p.IMSI != "" {
			return nil, fmt.Errorf("no UE with IMSI %s is known", p.IMSI)
		}
		rows := make([]Row, 0, len(byIMSI))
		for _, imsi := range slices.Sorted(maps.Keys(byIMSI)) {
			rows = append(rows, row(byIMSI[imsi]))
		}
		return rows, nil
	})
}
