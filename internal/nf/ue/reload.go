package ue

// Reload takes the keys that reload. The UEs read them where they are.
func (n *Node) Reload(cfg Config) {
	n.cfg.NAS.Timers, n.cfg.UMTS.Timers = cfg.NAS.Timers, cfg.UMTS.Timers
	n.cfg.UMTS.AutoAnswer, n.cfg.UMTS.RingTime = cfg.UMTS.AutoAnswer, cfg.UMTS.RingTime
}
