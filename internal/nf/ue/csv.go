package ue

import (
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/keyhop/keyhop/internal/iface/provision"
)

// NoteKey tells a count that was given from the default, which with a CSV file is all its rows.
func (c *Config) NoteKey(key string) { c.countGiven = c.countGiven || key == "count" }

func (c *Config) validateCSV() error {
	given := c.Subscriber
	given.SQN = 0
	if c.CSV != "" && given != testSubscriber() {
		return errors.New("csv has the IMSIs and the keys, so imsi, k and the operator's key cannot be set too")
	}
	return nil
}

// readCSV gives each UE the IMSI and the keys of a row of the file, if there is one.
func (c *Config) readCSV(log *slog.Logger) error {
	if c.CSV == "" {
		return nil
	}
	file, err := os.Open(c.CSV)
	if err != nil {
		return fmt.Errorf("csv: %w", err)
	}
	defer file.Close()
	table, err := provision.ReadCSV(file)
	if err != nil {
		return fmt.Errorf("csv: %s: %w", c.CSV, err)
	}
	if len(table.Subscribers) == 0 {
		return fmt.Errorf("csv: %s has no subscriber", c.CSV)
	}
	if len(table.Commented) > 0 {
		log.Warn("subscribers-skipped", "file", c.CSV, "count", len(table.Commented), "cause", fmt.Sprintf("they are in comments, the first on line %d", table.Commented[0]))
	}
	if !c.countGiven {
		c.Count = len(table.Subscribers)
	}
	for _, s := range table.Subscribers[:min(max(c.Count, 1), len(table.Subscribers))] {
		functions, err := s.Functions()
		if err != nil {
			return fmt.Errorf("csv: subscriber %s: %w", s.IMSI, err)
		}
		c.USIMs = append(c.USIMs, USIM{s.IMSI, functions})
	}
	return nil
}
