package msc

// Reload takes the keys that reload.
func (m *MSC) Reload(cfg Config) {
	old, learnt := m.cfg, m.learnt
	m.cfg, m.directory = cfg, newDirectory(cfg)
	m.learnt = learnt
	m.Reconfigure(old.Config, cfg.Config, cfg.Timers.Timers, m.domain())
	if m.centre != nil {
		m.centre.Reload(cfg.SMS)
	}
}
