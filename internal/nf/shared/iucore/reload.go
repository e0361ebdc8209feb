package iucore

import (
	"github.com/keyhop/keyhop/internal/nf/shared/registration"
	"github.com/keyhop/keyhop/internal/node"
)

// Reconfigure takes the keys that reload, and the domain that they give. old is what the file had before.
func (n *Core) Reconfigure(old, cfg Config, timers Timers, domain Domain) {
	cfg.Authenticate = node.Reloaded(n.cfg.Authenticate, old.Authenticate, cfg.Authenticate)
	n.cfg, n.timers, n.domain = cfg, timers, domain
	n.supervisor.Retime(domain.MobileReachable, timers.ImplicitDetach, timers.Purge, func(yield func(*registration.Reachability) bool) {
		for _, s := range n.byIMSI {
			if !yield(&s.reachability) {
				return
			}
		}
	})
}
