package check

import (
	"time"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

// This file has the misbehaviours that the cases of mobility management share.

// rejectsAttach answers each Attach Request from the case's point on with a reject.
func rejectsAttach() misbehaviour {
	return fromPoint(answer(func(*eps.AttachRequest) any { return &eps.AttachReject{Cause: eps.EMMProtocolError} }))
}

// rejectsUpdate does the same to a Tracking Area Update Request.
func rejectsUpdate() misbehaviour {
	return fromPoint(answer(func(*eps.TrackingAreaUpdateRequest) any {
		return &eps.TrackingAreaUpdateReject{Cause: eps.EMMProtocolError}
	}))
}

// rejectsService does the same to a Service Request.
func rejectsService() misbehaviour {
	return fromPoint(answer(func(*eps.ServiceRequest) any { return &eps.ServiceReject{Cause: eps.EMMImplicitlyDetached} }))
}

// goesOnAfter answers an M with a Security Mode Command.
func goesOnAfter[M eps.Message]() misbehaviour {
	return answer(func(M) any { return &eps.SecurityModeCommand{ReplayedCapability: []byte{0xf0, 0x70}} })
}

// takenForSwitchOff detaches the sender of an M, which must have verified.
func takenForSwitchOff[M eps.Message]() misbehaviour {
	return receiving(func(_ M, w way) {
		w.Pass(&eps.DetachRequest{Type: eps.DetachType{Kind: eps.DetachEPS, SwitchOff: true}})
	})
}

// onlySaysDetached confirms a detach, and keeps the UE.
func onlySaysDetached() misbehaviour {
	return receiving(func(m *eps.DetachRequest, w way) {
		if !m.Type.SwitchOff {
			w.Send(&eps.DetachAccept{})
		}
	})
}

// completesAttachItself registers a UE that has sent no Attach Complete.
func completesAttachItself() misbehaviour {
	return func(f *faultyMME) {
		sending(func(m *eps.AttachAccept, w way) {
			w.Pass(m)
			accept := must.Get(eps.Contain(&eps.ActivateDefaultBearerAccept{ESMHeader: eps.ESMHeader{EBI: 5}}))
			f.Loop.Post(func() { w.Receive(&eps.AttachComplete{ESM: accept}) })
		})(f)
	}
}

// confirmsGUTIItself ends the old GUTI as soon as an update gives a new one.
func confirmsGUTIItself() misbehaviour {
	return func(f *faultyMME) {
		sending(func(m *eps.TrackingAreaUpdateAccept, w way) {
			w.Pass(m)
			f.Loop.Post(func() { w.Receive(&eps.TrackingAreaUpdateComplete{}) })
		})(f)
	}
}

// sendsAgain sends each M once more after a while.
func sendsAgain[M any](after time.Duration) misbehaviour {
	return func(f *faultyMME) {
		sending(func(m M, w way) {
			w.Pass(m)
			f.Loop.After(after, func() { w.Pass(m) })
		})(f)
	}
}
