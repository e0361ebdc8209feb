package smsrelay

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/procedure"
)

// The timers of TS 24.011 5.3.2.1 and clause 10.
var (
	tc1 = procedure.Timer{Name: "TC1*", Duration: 10 * time.Second, Retransmissions: 2}
	tr1 = procedure.Timer{Name: "TR1", Duration: 40 * time.Second}
	tr2 = procedure.Timer{Name: "TR2", Duration: 15 * time.Second}
)

// transactionIDs is how many values a TI has.
const transactionIDs = 7
