package detachauth

import (
	"github.com/keyhop/keyhop/internal/node/kept"
	"github.com/keyhop/keyhop/security/termination"
)

// Keep writes the guard to a stored record, or reads it.
func (g *Guard) Keep(c *kept.Codec) {
	function := g.code.Function()
	c.Flags(&g.waived)
	kept.Uint(c, &function)
	if function == termination.Off {
		return
	}
	kept.Uint(c, &g.subject)
	if !c.Reading() {
		c.Bytes(g.code.Bytes())
		return
	}
	code, err := termination.CodeFromBytes(function, c.Bytes(nil))
	c.Check(err)
	g.code = code
}
