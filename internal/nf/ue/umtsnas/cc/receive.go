package cc

import (
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

func (c *CC) owns(ti umts.TransactionID) bool {
	return c.HasConnection() && c.call.ti == ti.Reply()
}

// Receive takes a message that passed MM's gate.
func (c *CC) Receive(message umts.Transactional) {
	ti := *message.Transaction()
	if c.owns(ti) {
		c.dispatch(message)
		return
	}
	switch m := message.(type) { // 8.3.1
	case *umts.Setup:
		if !ti.ToOriginator {
			c.offered(m)
			return
		}
	case *umts.ReleaseComplete:
	default:
		c.refuse(ti.Reply(), umts.CCInvalidTransactionID)
	}
	c.cs.Drop(domain.DiscardTransaction, message)
}

func (c *CC) dispatch(message umts.Message) {
	switch m := message.(type) {
	case *umts.CallProceeding, *umts.Alerting, *umts.Connect, *umts.ConnectAcknowledge:
		c.proceed(m)
	case *umts.Progress: // the network takes over the supervision (5.5.6)
		if c.state == umts.CallOriginatingProceeding {
			c.call.timer.Stop()
		}
	case *umts.Disconnect:
		c.disconnected(m)
	case *umts.Release:
		c.released(m.Cause, true)
	case *umts.ReleaseComplete:
		c.released(m.Cause, false)
	case *umts.StatusEnquiry:
		c.sendStatus(umts.CCResponseToStatusEnquiry)
	case *umts.CCStatus:
		if m.State == umts.CallNull { // the network has no such call (5.5.3.2.1)
			c.refuse(c.call.ti, umts.CCMessageNotCompatible)
			c.Lose(mobility.Failure("the network does not know the call"))
		}
	case *umts.Setup, *umts.Notify, *umts.Facility, *umts.UserInformation, *umts.CongestionControl:
	default:
		c.cs.Drop(mobility.DiscardNotImplemented, m)
		c.sendStatus(umts.CCMessageTypeNonExistent)
	}
}

func (c *CC) sendStatus(cause umts.CCCause) {
	c.send(&umts.CCStatus{Cause: umts.Cause{Value: cause}, State: c.state})
}

// ReceiveFault answers a protected message that does not decode (8.4, 8.5.3).
func (c *CC) ReceiveFault(fault *umts.Error) {
	number, answer := fault.Cause()
	switch cause := umts.CCCause(number); {
	case !answer || fault.Type == umts.TypeCCStatus:
	case fault.Type == umts.TypeReleaseComplete:
		if c.owns(fault.TI) {
			c.released(nil, false)
		}
	case !c.owns(fault.TI):
		if fault.Type != umts.TypeSetup {
			cause = umts.CCInvalidTransactionID
		}
		c.refuse(fault.TI.Reply(), cause)
	case fault.Type == umts.TypeDisconnect:
		c.noteClearing(mobility.ByNetwork, cause)
		c.release(&umts.Cause{Value: cause})
	case fault.Type == umts.TypeRelease:
		c.released(&umts.Cause{Value: cause}, true)
	default:
		c.sendStatus(cause)
	}
}
