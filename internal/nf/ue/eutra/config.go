package eutra

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/security/nexthop"
)

// Config is the radio's part of the ue daemon's configuration.
type Config struct {
	Cells   []netip.AddrPort    `yaml:"cells" help:"air addresses of the cells in range; of equals, the first is chosen"`
	Link    intercept.AirFaults `yaml:"link" help:"faults of the air link, in both directions"`
	NextHop nexthop.Mode        `yaml:"next-hop" help:"cell-bound accepts that extension; otherwise the network's NCC decides"`
}

// DefaultConfig listens to the default enb, on a perfect link.
func DefaultConfig() Config {
	return Config{Cells: []netip.AddrPort{netip.MustParseAddrPort("127.0.0.2:4997")}, NextHop: nexthop.CellBound}
}

// Validate checks the configuration.
func (c Config) Validate() error {
	if len(c.Cells) == 0 || len(c.Cells) > maxCells {
		return fmt.Errorf("cells must list 1 to %d air addresses", maxCells)
	}
	seen := map[netip.AddrPort]bool{}
	for _, cell := range c.Cells {
		switch {
		case !cell.IsValid() || cell.Port() == 0 || seen[cell]:
			return fmt.Errorf("cells: %v must be an address and port, listed once", cell)
		case cell.Addr().Is4() != c.Cells[0].Addr().Is4():
			return errors.New("cells must be all IPv4 or all IPv6")
		}
		if err := node.CheckRemote("cells", cell); err != nil {
			return err
		}
		seen[cell] = true
	}
	if err := c.Link.Faults().Validate(); err != nil {
		return fmt.Errorf("link: %w", err)
	}
	return nil
}
