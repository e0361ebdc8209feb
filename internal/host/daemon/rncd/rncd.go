// Package rncd runs the RNC as a daemon.
package rncd

import (
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/nf/rnc"
)

// Kind defines the daemon.
var Kind = daemon.Define("rnc", "Run a UMTS radio network controller and its cells", rnc.DefaultConfig, rnc.Start,
	"rrc-connected", "rrc-released", "iu-released", "state-changed", "cell-updated", "ura-updated")
