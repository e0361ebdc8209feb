package intercept

import (
	"time"

	"github.com/keyhop/keyhop/transport/air"
)

// AirFaults is the settings of a UE's air link, of which its host makes a rule.
type AirFaults struct {
	Seed   uint64        `yaml:"seed" help:"seed of the faults"`
	Loss   float64       `yaml:"loss" help:"fraction of datagrams dropped, 0 to 1"`
	Delay  time.Duration `yaml:"delay" help:"delay of each datagram"`
	Jitter time.Duration `yaml:"jitter" help:"random extra delay, which reorders"`
}

// Faults leaves out the seed.
func (f AirFaults) Faults() air.Faults {
	return air.Faults{Loss: f.Loss, Delay: f.Delay, Jitter: f.Jitter}
}
