package rnc

import "cmp"

// Reload takes the keys that reload, and broadcasts the system information that they change.
func (r *RNC) Reload(cfg Config) {
	epoch := r.cfg.Timers.Epoch
	r.cfg = cfg
	if cfg.Timers.Epoch != epoch {
		r.scheduleEpoch()
	}
	for i, c := range r.cells {
		before, own := c.info, cfg.Cells[i]
		c.sai.LAC, c.sync.Level = cmp.Or(own.LAC, 1), cmp.Or(own.Signal, defaultSignal)
		c.info.RAI.LAC, c.info.RAI.RAC = c.sai.LAC, cmp.Or(own.RAC, 1)
		c.info.T3212, c.info.T302, c.info.T305 = cfg.T3212, cfg.Timers.T302, cfg.Timers.T305
		if c.info != before {
			c.announceChange()
		}
	}
}
