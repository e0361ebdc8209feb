// Command mme is an LTE core: MME, subscriber store and gateway.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/mmed"
)

func main() { os.Exit(command.Execute(command.Daemon(mmed.Kind))) }
