package node

import (
	"fmt"
	"strings"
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
