// Package enbd runs the eNB as a daemon.
package enbd

import (
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/nf/enb"
)

// Kind defines the daemon.
var Kind = daemon.Define("enb", "Run an LTE base station", enb.DefaultConfig, enb.Start, "rrc-connected", "rrc-released")
