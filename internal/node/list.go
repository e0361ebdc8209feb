package node

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/ident"
)

// Listable is a node's UEs by IMSI.
type Listable[UE any] interface {
	Get(ident.IMSI) *UE
	// Walk visits them in order of IMSI, and may take many events. A UE must not be kept beyond its turn.
	Walk(visit func(ident.IMSI, *UE) (more bool), done func())
	Len() int
}

// List answers with the rows of one UE, or for "" with those of all. wanted ends the error "no UE with IMSI ...".
func List[UE, Row any](ues Listable[UE], imsi ident.IMSI, wanted string, appendRows func([]Row, *UE) []Row, answer func([]Row, error)) {
	switch u, tooMany := ues.Get(imsi), checkListable(ues.Len()); {
	case u != nil:
		answer(appendRows(nil, u), nil)
	case imsi != "":
		answer(nil, fmt.Errorf("no UE with IMSI %s %s", imsi, wanted))
	case tooMany != nil:
		answer(nil, tooMany)
	default:
		rows := []Row{}
		ues.Walk(func(_ ident.IMSI, u *UE) bool {
			rows = appendRows(rows, u)
			return true
		}, func() { answer(rows, nil) })
	}
}

// checkListable refuses more UEs than an answer of the control socket can hold.
func checkListable(ues int) error {
	if ues > maxListed {
		return fmt.Errorf("there are %d UEs, and a list has at most %d: name one with imsi=", ues, maxListed)
	}
	return nil
}
