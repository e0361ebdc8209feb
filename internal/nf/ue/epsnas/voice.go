package epsnas

import (
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// voice is how a voice-centric UE stands with a network that may give it no calls (TS 24.301 4.3.2.4, 4.5).
type voice struct {
	// TurnLTEOff must take the UE out of LTE. It is an event of its own.
	TurnLTEOff func()

	// noVoice is why LTE is off, until the next command to attach.
	noVoice    error
	csAttempts uint8
	csRetry    *loop.Timer
}

// checkVoice follows an accepted attach or combined update, given its additional update result and its cause.
func (u *UE) checkVoice(result *uint8, cause *eps.EMMCause) {
	preference := u.cfg.voicePreference()
	u.csRetry.Stop()
	switch {
	case preference == nil:
	case preference.Domain != eps.VoiceCSOnly && u.features.Has(eps.NetworkIMSVoice): // The UE takes its IMS registration for granted.
	case u.combined && result != nil && *result&3 == eps.AdditionalResultSMSOnly:
		u.disableLTE("the network offers SMS only")
	case u.combined && result != nil && *result&3 == eps.AdditionalResultCSFallbackNotPreferred:
		u.disableLTE("the network does not prefer CS fallback")
	case u.combined:
		u.csAttempts = 0
	case cause == nil:
		u.disableLTE("the network attached it for EPS only")
	case mayPass(*cause) && u.csAttempts+1 < mobility.MaxAttempts: // 5.5.1.3.4.3, 5.5.3.3.4.3
		u.csAttempts++
		u.Start(&u.csRetry, u.cfg.Timers.T3411, func() {
			if u.inService() {
				u.NeedUpdate(mobility.Recovery)
			}
		})
	default:
		u.disableLTE("the network attached it for EPS only, with " + cause.String())
	}
}

func mayPass(cause eps.EMMCause) bool {
	return cause == eps.EMMMSCNotReachable || cause == eps.EMMNetworkFailure || cause == eps.EMMCongestion
}

// disableLTE lets the procedure's last message reach the network first.
func (u *UE) disableLTE(why string) {
	u.noVoice, u.csAttempts = fmt.Errorf("LTE is off, as the UE is voice centric and has no voice: %s", why), 0
	u.Warn("lte-disabled", u.noVoice)
	u.Answer(&u.Waiting.Attach, u.noVoice)
	u.access.Flush(func() {
		u.Env.Loop.Post(func() {
			if u.noVoice != nil && u.Wanted {
				u.TurnLTEOff()
			}
		})
	})
}
