package load

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/config"
)

// TACs are tracking areas. It is a pflag.Value.
type TACs []ident.TAC

// Set reads "7" or "1,2,0x10".
func (t *TACs) Set(text string) error {
	*t = nil
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		var one struct {
			TAC ident.TAC `yaml:"tac"`
		}
		if err := config.Set(&one, "tac="+word); err != nil {
			return err
		}
		switch {
		case one.TAC == 0:
			return errors.New("tracking area code 0 is reserved")
		case slices.Contains(*t, one.TAC):
			return fmt.Errorf("%s is named twice", word)
		case len(*t) == maxENBs:
			return fmt.Errorf("a run has at most %d tracking areas", maxENBs)
		}
		*t = append(*t, one.TAC)
	}
	if len(*t) == 0 {
		return errors.New("expected a tracking area code, or several as in 1,2,3")
	}
	return nil
}

func (t *TACs) String() string {
	words := make([]string, len(*t))
	for i, tac := range *t {
		words[i] = fmt.Sprint(uint16(tac))
	}
	return strings.Join(words, ",")
}

// Type implements pflag.Value.
func (*TACs) Type() string { return "codes" }
