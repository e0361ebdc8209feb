package load

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Rate is procedures a second, changing evenly from From to To. The zero Rate
// starts each as soon as another has ended. It is a pflag.Value.
type Rate struct{ From, To float64 }

// Set reads "500", "100..5000" or "max".
func (r *Rate) Set(text string) error {
	if strings.EqualFold(text, "max") {
		*r = Rate{}
		return nil
	}
	from, to, ramps := strings.Cut(strings.TrimSuffix(text, "/s"), "..")
	if !ramps {
		to = from
	}
	var errFrom, errTo error
	r.From, errFrom = strconv.ParseFloat(from, 64)
	r.To, errTo = strconv.ParseFloat(to, 64)
	if low, high := min(r.From, r.To), max(r.From, r.To); errFrom != nil || errTo != nil || !(low >= 0 && high >= minRate && high <= maxRate) {
		return fmt.Errorf("expected procedures a second from %v to %.0f, a ramp such as 100..5000, or max", minRate, maxRate)
	}
	return nil
}

func (r *Rate) String() string {
	number := func(f float64) string { return strconv.FormatFloat(f, 'f', -1, 64) }
	switch {
	case !r.scheduled():
		return "max"
	case r.From == r.To:
		return number(r.From)
	}
	return number(r.From) + ".." + number(r.To)
}

// Type implements pflag.Value.
func (*Rate) Type() string { return "rate" }

func (r Rate) scheduled() bool { return r != Rate{} }

// count returns how many procedures start within d.
func (r Rate) count(d time.Duration) int {
	return max(1, int(math.Round(d.Seconds()*(r.From+r.To)/2)))
}

// at returns when the ith of n procedures is due, from 0. Under a ramp the square
// of the rate grows evenly with i, and the mean rate so far is that of the two ends.
func (r Rate) at(i, n int) time.Duration {
	if i == 0 {
		return 0
	}
	reached := math.Sqrt(r.From*r.From + (r.To*r.To-r.From*r.From)*float64(i)/float64(n))
	return time.Duration(float64(time.Second) * 2 * float64(i) / (r.From + reached))
}
