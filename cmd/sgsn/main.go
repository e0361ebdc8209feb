// Command sgsn is a UMTS packet-switched core: an SGSN.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/sgsnd"
)

func main() { os.Exit(command.Execute(command.Daemon(sgsnd.Kind))) }
