package registration

import (
	"cmp"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/nas"
)

// CheckPeriod checks the timer of periodic updates, t3412 or t3312, against its IE and the mobile reachable timer.
func CheckPeriod(name string, period, mobileReachable time.Duration) error {
	switch told := asTold(period); {
	case told < period:
		return fmt.Errorf("timers.%s can be at most %v", name, told)
	case mobileReachable <= told:
		return fmt.Errorf("timers.mobile-reachable must be longer than %s, which UEs are told is %v", name, told)
	}
	return nil
}

// ReachableMargin is how late a periodic update may be by default.
const ReachableMargin = 4 * time.Minute

// MobileReachable returns the setting or, for zero, four minutes more than the period of updates (TS 24.301 5.3.5, TS 24.008 4.7.2.2).
func MobileReachable(period, setting time.Duration) time.Duration {
	return cmp.Or(setting, asTold(period)+ReachableMargin)
}

// asTold returns a period as its IE can express it.
func asTold(period time.Duration) time.Duration {
	told, _ := nas.NewGPRSTimer(period).Duration()
	return told
}
