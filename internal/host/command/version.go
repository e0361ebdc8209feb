package command

import "runtime/debug"

// packaged is the version that scripts/package gives the linker.
var packaged string

// Version returns the package's version, or else the one that Go took from the module or its checkout.
func Version() string {
	if packaged != "" {
		return packaged
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
