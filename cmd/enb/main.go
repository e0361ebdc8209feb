// Command enb is an LTE base station.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/enbd"
)

func main() { os.Exit(command.Execute(command.Daemon(enbd.Kind))) }
