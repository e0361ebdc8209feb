package cli

import (
	"slices"

	"github.com/keyhop/keyhop/internal/host/core"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab/intruder"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/internal/nf/ue"
)

// Daemons is every kind of daemon, with the events that a UE causes before it has proved who it is.
var Daemons = []daemon.Kind{
	daemon.Define("mme", "Run an LTE core: MME, subscriber store and gateway", core.DefaultConfig, core.Start, "resynchronised", "identified"),
	daemon.Define("enb", "Run an LTE base station", enb.DefaultConfig, enb.Start, "rrc-connected", "rrc-released"),
	daemon.Define("hss", "Run a home subscriber server for remote core nodes", core.DefaultHSSConfig, core.StartHSS),
	daemon.Define("gw", "Run a serving and PDN gateway for remote core nodes", core.DefaultGatewayConfig, core.StartGateway),
	daemon.Define("msc", "Run a UMTS circuit-switched core", core.DefaultMSCConfig, core.StartMSC, "challenged", "resynchronised"),
	daemon.Define("sgsn", "Run a UMTS packet-switched core", core.DefaultSGSNConfig, core.StartSGSN, "challenged", "resynchronised"),
	daemon.Define("rnc", "Run a UMTS radio network controller and its cells", rnc.DefaultConfig, rnc.Start,
		"rrc-connected", "rrc-released", "iu-released", "state-changed", "cell-updated", "ura-updated"),
	daemon.Define("ue", "Run one UE or many", ue.DefaultConfig, ue.Start),
	labOnly(daemon.Define("intruder", "Overhear a lab's air network, and forge frames on it", intruder.DefaultConfig, intruder.StartInLab)),
}

func labOnly(kind daemon.Kind) daemon.Kind {
	kind.LabOnly = true
	return kind
}

// Daemon runs one of Daemons as a command of its own, and returns its exit code.
func Daemon(name string) int {
	return execute(daemonCommand(Daemons[slices.IndexFunc(Daemons, func(k daemon.Kind) bool { return k.Name == name })]))
}
