package node

import (
	"fmt"
	"reflect"
	"slices"
	"time"
)

// CheckTimers returns the first fault in a struct of durations, the settings under key. It
// may embed other such structs. Only those that are named in mayBeZero may be 0.
func CheckTimers(key string, timers any, mayBeZero ...string) error {
	for field, value := range reflect.ValueOf(timers).Fields() {
		if value.Kind() == reflect.Struct {
			if err := CheckTimers(key, value.Interface(), mayBeZero...); err != nil {
				return err
			}
			continue
		}
		name, d := field.Tag.Get("yaml"), time.Duration(value.Int())
		if slices.Contains(mayBeZero, name) {
			if d == 0 {
				continue
			}
			name += ", unless 0,"
		}
		if d < minTimer || d > maxTimer {
			return fmt.Errorf("%s.%s must be from %v to %v, not %v", key, name, minTimer, maxTimer, d)
		}
	}
	return nil
}
