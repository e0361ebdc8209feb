// Command rnc is a UMTS radio network controller with its cells.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/rncd"
)

func main() { os.Exit(command.Execute(command.Daemon(rncd.Kind))) }
