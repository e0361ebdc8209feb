package sgsclient

import (
	"time"

	"github.com/keyhop/keyhop/internal/node/procedure"
)

// The timers of TS 29.118 clause 10. Ts6-1 ends before the UE's T3410 and T3430 do.
var (
	ts6  = procedure.Timer{Name: "Ts6-1", Duration: 10 * time.Second}
	ts8  = procedure.Timer{Name: "Ts8", Duration: 4 * time.Second, Retransmissions: 2}
	ts9  = procedure.Timer{Name: "Ts9", Duration: 4 * time.Second, Retransmissions: 2}
	ts12 = procedure.Timer{Name: "Ts12-2", Duration: 4 * time.Second, Retransmissions: 2}
)

// maxRequests bounds the location updates and detaches that wait for the VLR's answer.
const maxRequests = 1 << 16
