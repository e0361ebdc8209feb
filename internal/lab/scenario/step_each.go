package scenario

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// each runs a command once for every UE that a node lists.
type each struct {
	Line   Words `yaml:"each"`
	AtOnce int   `yaml:"at-once"`
}

func (a *each) check(c *checker) error {
	return errors.Join((&ctl{Line: a.Line}).check(c), within("at-once", a.AtOnce, 1, maxCommands))
}

type eachResult struct {
	UEs int `json:"ues"`
}

func (r eachResult) String() string { return fmt.Sprint(r.UEs, " UEs") }

func (a *each) play(ctx context.Context, p *player) (any, error) {
	n := p.node(a.Line[0])
	var words []string
	if n.Kind == "ue" {
		words = []string{"limit=1000000"}
	}
	list, err := p.Control(ctx, n, "ues", words)
	var ues []struct{ IMSI string }
	if err == nil {
		err = json.Unmarshal(list, &ues)
	}
	if err != nil {
		return nil, err
	}
	if len(ues) == 0 {
		return nil, errors.New("the node lists no UE")
	}
	faults := make([]error, len(ues))
	var workers sync.WaitGroup
	for first := range a.AtOnce {
		workers.Go(func() {
			for i := first; i < len(ues); i += a.AtOnce {
				if _, err := p.Control(ctx, n, a.Line[1], slices.Concat(a.Line[2:], []string{"imsi=" + ues[i].IMSI})); err != nil {
					faults[i] = fmt.Errorf("%s: %w", ues[i].IMSI, err)
				}
			}
		})
	}
	workers.Wait()
	if faults = slices.DeleteFunc(faults, func(err error) bool { return err == nil }); len(faults) > 0 {
		return nil, fmt.Errorf("%d of %d UEs failed; the first, %w", len(faults), len(ues), faults[0])
	}
	return eachResult{len(ues)}, nil
}
