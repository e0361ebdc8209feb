// Command msc is a UMTS circuit-switched core: an MSC with its VLR.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/mscd"
)

func main() { os.Exit(command.Execute(command.Daemon(mscd.Kind))) }
