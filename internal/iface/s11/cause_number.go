package s11

import "github.com/keyhop/keyhop/internal/node/cause"

// ProtocolCause implements cause.Carrier.
func (c Cause) ProtocolCause() cause.Cause { return cause.Cause{Group: "gtp", Number: int(c)} }
