package sgsclient

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// Config is the settings of an MME's end of SGs.
type Config struct {
	VLR        netip.AddrPort `yaml:"vlr" help:"the MSC's address and port, such as 192.0.2.2:29118"`
	Source     netip.Addr     `yaml:"source" help:"the address to connect from; by default the system chooses"`
	LAC        ident.LAC      `yaml:"lac" reload:"yes" help:"the location area in which UEs are registered"`
	Areas      []Area         `yaml:"areas" reload:"yes" help:"tracking areas that lie in other location areas"`
	CSFallback bool           `yaml:"cs-fallback" help:"send UEs to GSM or UMTS for calls; false if the MSC serves only SMS"`
}

// Area maps a tracking area to the location area that covers it (TS 23.272 4.3.2).
type Area struct {
	TAC ident.TAC `yaml:"tac" help:"tracking area code"`
	LAC ident.LAC `yaml:"lac" help:"location area code"`
}

// DefaultConfig names no VLR.
func DefaultConfig() Config { return Config{LAC: 1, CSFallback: true} }

// Validate names the first setting that cannot work.
func (c Config) Validate() error {
	err := cmp.Or(node.CheckRemote("vlr", c.VLR), checkLAC("lac", c.LAC))
	if c.Source.IsValid() && !c.Source.IsUnspecified() {
		err = cmp.Or(err, node.CheckPath("source", c.Source, "vlr", c.VLR.Addr()))
	}
	for i, a := range c.Areas {
		err = cmp.Or(err, checkLAC(fmt.Sprintf("areas.%d.lac", i), a.LAC))
		if slices.ContainsFunc(c.Areas[:i], func(other Area) bool { return other.TAC == a.TAC }) {
			err = cmp.Or(err, fmt.Errorf("areas.%d.tac: %d is listed twice", i, a.TAC))
		}
	}
	return err
}

func checkLAC(key string, lac ident.LAC) error {
	if lac == 0 || lac == 0xfffe {
		return fmt.Errorf("%s must not be 0 or 65534, which mean that there is no location area", key)
	}
	return nil
}

func (c Config) locationArea(tai ident.TAI) ident.LAI {
	lai := ident.LAI{PLMN: tai.PLMN, LAC: c.LAC}
	if i := slices.IndexFunc(c.Areas, func(a Area) bool { return a.TAC == tai.TAC }); i >= 0 {
		lai.LAC = c.Areas[i].LAC
	}
	return lai
}
