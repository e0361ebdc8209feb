// Command gw is a serving and PDN gateway for remote core nodes.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/gwd"
)

func main() { os.Exit(command.Execute(command.Daemon(gwd.Kind))) }
