package extension

import "time"

// announceTime is how long after set-up a peer's silence means that it has no
// extension. It leaves room for one SCTP retransmission each way.
const announceTime = 3 * time.Second
