// Package ued runs UEs as a daemon.
package ued

import (
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

// Kind defines the daemon.
var Kind = daemon.Define("ue", "Run one UE or many", ue.DefaultConfig, ue.Start)
