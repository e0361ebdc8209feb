package ue

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/internal/node/durable"
)

// lockState keeps other processes off the state files: two that shared one would use a COUNT twice.
func (n *Node) lockState() error {
	path := n.cfg.State
	if path == "" {
		return nil
	}
	first, _ := strconv.ParseInt(string(n.cfg.IMSI), 10, 64) // validated
	err := cmp.Or(n.env.Locks.Hold(path), n.env.Locks.HoldNumbered(path, first+1, int64(n.cfg.Count-1)))

	// The first UE's file may be that of a further UE of another process; see Config.statePath.
	target := durable.Resolve(path)
	extension := filepath.Ext(target)
	stem, numbered := strings.CutSuffix(target, "-"+string(n.cfg.IMSI)+extension)
	if numbered && err == nil {
		err = n.env.Locks.HoldNumbered(stem+extension, first, 1)
	}
	if err != nil {
		return fmt.Errorf("state file %s: %w", path, err)
	}
	return nil
}
