package gtpc

import (
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// Config is the settings that every GTP-C endpoint has.
type Config struct {
	Advertise netip.Addr `yaml:"advertise" help:"GTP-C address that peers are told, if a 1:1 NAT maps it to the one bound"`

	T3          time.Duration `yaml:"t3" reload:"yes" help:"wait for an answer before a request is sent again"`
	N3          int           `yaml:"n3" reload:"yes" help:"how often a request is sent again"`
	Echo        time.Duration `yaml:"echo" reload:"yes" help:"time between Echo Requests to a peer; 0s sends none"`
	RestartFile string        `yaml:"restart-file" help:"file that counts restarts; one in the state folder if unset"`

	// Keeper is set if the node keeps its sessions over a restart.
	Keeper Keeper `yaml:"-"`
	// PagesByIMSI says that the node can regain the UEs of another that has failed.
	PagesByIMSI bool `yaml:"-"`
}

// DefaultConfig gives a silent peer up after 8 s, well within a UE's T3410. The
// echo interval is the shortest that TS 23.007 20.1 allows.
func DefaultConfig() Config { return Config{T3: 2 * time.Second, N3: 3, Echo: time.Minute} }

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	switch {
	case c.T3 <= 0 || c.T3 > time.Minute:
		return errors.New("t3: must be more than 0s and at most 1m")
	case c.N3 < 0 || c.N3 > maxRetries:
		return fmt.Errorf("n3: must be from 0 to %d", maxRetries)
	case c.Echo < 0:
		return errors.New("echo: must not be negative")
	}
	return nil
}
