package smsc

import (
	"errors"
	"fmt"
	"time"
)

// Config is a service centre's settings.
type Config struct {
	Validity    time.Duration `yaml:"validity" reload:"yes" help:"how long a message waits for its phone, unless its sender asks for less"`
	MaxMessages int           `yaml:"max-messages" reload:"yes" help:"most messages that wait; further ones are refused with congestion"`
	CountryCode uint16        `yaml:"country-code" reload:"yes" help:"replaces the 0 that a national number is dialled with"`
	File        string        `yaml:"file" help:"file that keeps waiting messages over a restart; by default beside db if that is a file, and else in the state folder"`
	// StateName is the name of the file in the node's state folder, which serves if File is empty.
	StateName string `yaml:"-"`
}

// DefaultConfig keeps messages in memory.
func DefaultConfig() Config { return Config{Validity: 72 * time.Hour, MaxMessages: 10_000} }

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	switch {
	case c.Validity < time.Second:
		return errors.New("validity must be at least 1s")
	case c.MaxMessages < 1 || c.MaxMessages > maxMessages:
		return fmt.Errorf("max-messages must be 1 to %d", maxMessages)
	case c.CountryCode > 999:
		return errors.New("country-code must have at most three digits")
	}
	return nil
}
