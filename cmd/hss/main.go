// Command hss is a home subscriber server for remote core nodes.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/hssd"
)

func main() { os.Exit(command.Execute(command.Daemon(hssd.Kind))) }
