package sgsserver

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/procedure"
)

// ts11 guards the VLR's reset (TS 29.118 clause 10).
var ts11 = procedure.Timer{Name: "Ts11", Duration: 4 * time.Second, Retransmissions: 2}

// maxMMEs bounds the associations, and the MMEs that are remembered without one.
const maxMMEs = 256
