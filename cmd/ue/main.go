// Command ue is one UE or many.
package main

import (
	"os"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/daemon/ued"
)

func main() { os.Exit(command.Execute(command.Daemon(ued.Kind))) }
