package sgsn

// Reload takes the keys that reload. If they name the first MME, ServeS3 must follow.
func (g *SGSN) Reload(cfg Config) {
	old := g.cfg
	g.cfg = cfg
	g.Reconfigure(old.Config, cfg.Config, cfg.Timers.Timers, g.domain())
	if g.s3 != nil {
		g.s3.SetPeers(g.mmes())
	}
}

// ServesS3 reports whether ServeS3 has been called.
func (g *SGSN) ServesS3() bool { return g.s3 != nil }
