package core

import (
	_ "embed"
	"fmt"
	"strings"
	"sync"

	"github.com/keyhop/keyhop/internal/iface/diameter"
)

// avpKind is as much of an AVP's type as showing it needs.
type avpKind string

const (
	unknownAVP avpKind = ""
	groupedAVP avpKind = "group"
	textAVP    avpKind = "text"
	numberAVP  avpKind = "number"
	octetsAVP  avpKind = "octets"
)

// dictionaryText has a line for each attribute that S6a may carry: vendor, code, kind and name. A test
// makes it from go-diameter's dictionary, which would take 10 MB at the start of every program that linked it.
//
//go:embed avps.txt
var dictionaryText string

type definition struct {
	name string
	kind avpKind
}

var dictionary = sync.OnceValue(func() map[diameter.Attribute]definition {
	known := map[diameter.Attribute]definition{}
	for line := range strings.Lines(dictionaryText) {
		var a diameter.Attribute
		var d definition
		if _, err := fmt.Sscan(line, &a.Vendor, &a.Code, &d.kind, &d.name); err == nil {
			known[a] = d
		}
	}
	return known
})

// describe returns an attribute's name and kind, or its number and no kind.
func describe(a diameter.Attribute) (string, avpKind) {
	a.Optional = false // the dictionary has no flags
	if d, ok := dictionary()[a]; ok {
		return d.name, d.kind
	}
	return fmt.Sprint("AVP ", a.Code), unknownAVP
}
