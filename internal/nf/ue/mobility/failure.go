package mobility

// Failure is why a procedure failed, in words.
type Failure string

func (f Failure) Error() string { return string(f) }

// Failures that all the protocols have.
const (
	ErrDetached             Failure = "the UE was told to detach"
	ErrReattached           Failure = "the UE was told to attach before it could detach"
	ErrNotAttached          Failure = "the UE is not attached"
	ErrNoCell               Failure = "no cell is in range"
	ErrAuthenticationReject Failure = "the network rejected authentication: check k and opc"
)

// Expired is the failure of a procedure whose timer ran out.
func Expired(timer string) error {
	return Failure("no answer from the network (" + timer + " expired)")
}

// Initiator is who ended a registration, a call or a PDP context.
type Initiator string

// The initiators.
const (
	ByUE      Initiator = "ue"
	ByNetwork Initiator = "network"
	Locally   Initiator = "local" // the UE, without signalling to the network
)
