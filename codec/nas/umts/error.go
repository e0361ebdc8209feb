package umts

import "github.com/keyhop/keyhop/codec/nas/internal/ie"

// Error is a failure to decode, with what a reject or status message needs.
type Error struct {
	Type MessageType   // 0 if the header is unreadable
	TI   TransactionID // of a CC or SM message
	Err  error         // matches one of the nas.Err values
}

func (e *Error) Error() string {
	if e.Type == 0 {
		return "NAS message: " + e.Err.Error()
	}
	return e.Type.String() + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// Cause returns the cause to answer with, and false if clause 8 says to stay
// silent. MMCause, CCCause, GMMCause and SMCause number protocol errors alike.
func (e *Error) Cause() (uint8, bool) { return ie.Cause(e.Err) }

// Status returns the status message that reports e, or nil if none is due. A
// faulty status message gets none, so that two peers cannot loop. The caller
// fills in the State of a CCStatus.
func (e *Error) Status() Message {
	cause, ok := e.Cause()
	if !ok || e.Type == TypeMMStatus || e.Type == TypeCCStatus || e.Type == TypeGMMStatus || e.Type == TypeSMStatus {
		return nil
	}
	switch e.Type.Protocol() {
	case MM:
		return &MMStatus{Cause: MMCause(cause)}
	case CC:
		return &CCStatus{CCHeader: CCHeader{TI: e.TI.Reply()}, Cause: Cause{Value: CCCause(cause)}}
	case GMM:
		return &GMMStatus{Cause: GMMCause(cause)}
	case SM:
		return &SMStatus{SMHeader: SMHeader{TI: e.TI.Reply()}, Cause: SMCause(cause)}
	}
	return nil
}
