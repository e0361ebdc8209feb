package node

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/security"
)

// ReadChoice sets a setting to the choice that prints as text, in either letter case.
func ReadChoice[T any](value *T, text []byte, choices ...T) error {
	var names []string
	for _, choice := range choices {
		if strings.EqualFold(strings.TrimSpace(string(text)), fmt.Sprint(choice)) {
			*value = choice
			return nil
		}
		names = append(names, fmt.Sprint(choice))
	}
	return fmt.Errorf("%.20q must be one of %s", text, strings.Join(names, ", "))
}

// CheckAlgorithms checks the settings ciphering and integrity of an LTE node.
func CheckAlgorithms(ciphering []security.EEA, integrity []security.EIA) error {
	switch {
	case len(ciphering) == 0:
		return errors.New("ciphering must list at least one algorithm")
	case len(integrity) == 0:
		return errors.New("integrity must list at least one algorithm")
	case slices.Contains(integrity, security.EIA0):
		return fmt.Errorf("integrity: %w", security.ErrNullIntegrity)
	}
	return nil
}
