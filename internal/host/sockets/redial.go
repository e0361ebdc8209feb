package sockets

import (
	"context"
	"net/netip"
	"time"
)

// keepDialling dials, serves what it got until that ends, and dials again.
func (n *Network) keepDialling(ctx context.Context, failure string, remote netip.AddrPort, dial func() (serve func(), err error)) {
	var lastCause string
	var lastLogged time.Time
	for delay := firstRedial; ctx.Err() == nil; delay = min(2*delay, lastRedial) {
		if serve, err := dial(); err == nil {
			began := time.Now()
			serve()
			// A peer that accepts and hangs up at once does not reset the back-off.
			lastCause = ""
			if time.Since(began) > lastRedial {
				delay = firstRedial
			}
		} else if ctx.Err() == nil && (err.Error() != lastCause || time.Since(lastLogged) > redialLogInterval) {
			lastCause, lastLogged = err.Error(), time.Now()
			n.env.Log.Warn(failure, "remote", remote, "cause", err)
		}
		pause(ctx, delay)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
