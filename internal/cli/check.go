package cli

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/lab/check"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/tester"
	"github.com/keyhop/keyhop/transport/sctp"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check", Short: "Test someone else's node for conformance and security"}
	cmd.AddCommand(checkMMECommand())
	return cmd
}

// checkFlags are the flags of keyhop check mme that are not check.Options as they stand.
type checkFlags struct {
	mme, tacs, hss string
	only, skip     []string
	skipFile       string
	list           bool
	outputs        checkOutputs
	sctp           sctp.Config
	usims          *usimFlags
}

func checkMMECommand() *cobra.Command {
	o, f := check.DefaultOptions(), checkFlags{}
	cmd := &cobra.Command{
		Use:   "mme",
		Short: "Play eNBs and UEs against an MME, and judge its answers",
		Long: fmt.Sprintf(`Play eNBs and UEs against an MME, and judge its answers.

It uses only the subscribers that it is given, up to %d, and finds out which of them the MME
knows. The more it knows, the more cases run side by side. Each time that a case is played it sends
at most %d S1AP messages. Every UE is detached at the end, also after Ctrl-C.

Cases that need another peer of the MME are skipped, unless a --play flag has the tester be that peer.

The exit code is 0 if no case failed but those of --known-failures. It is 1 if one did, or if the MME died
or attached nobody, or the run was stopped. It is 2 if it could not run.`, check.MaxSubscribers, check.MaxCaseMessages),
		Example: `  keyhop check mme --export subscribers.csv
  keyhop check mme --mme 192.0.2.10 --skip timers
  keyhop check mme --mme 192.0.2.10 --csv sims.csv --plmn 999/70 --tac 7,8 --only keys,handover
  keyhop check mme --mme 192.0.2.10 --play-hss 192.0.2.1 --play-gateway 192.0.2.1 --json
  keyhop check mme --mme 192.0.2.10 --known-failures known.txt --junit check.xml --html check.html --pcap check.pcapng`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := command.UntilSignalled(cmd)
			defer stop()
			context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for the clean-up
			return f.run(ctx, cmd, o)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.mme, "mme", "", "`host[:port]` of the MME to test")
	flags.TextVar(&o.PLMN, "plmn", o.PLMN, "the network, as `MCC/MNC`")
	flags.StringVar(&f.tacs, "tac", "1,2", "one or two tracking area `codes` that the MME serves")
	flags.Func("apn", "access point `name` (default: the network's)", func(text string) error { return o.APN.UnmarshalText([]byte(text)) })
	f.usims = addUSIMFlags(cmd)
	flags.StringSliceVar(&f.only, "only", nil, "run only these cases or groups; `names` may have the wildcard *")
	flags.StringSliceVar(&f.skip, "skip", nil, "leave out these cases or groups, by their `names`")
	flags.StringVar(&f.skipFile, "skip-file", "", "also leave out the cases that this `file` lists, one a line")
	flags.BoolVar(&f.list, "list", false, "list the cases, and run nothing")
	flags.StringVar(&f.hss, "play-hss", "", "be the MME's HSS, on TCP at this `address[:port]`")
	flags.StringVar(&o.Play.HSSHost, "hss-host", "", "that HSS's Diameter `identity` (default: hss in the realm of --plmn)")
	flags.TextVar(&o.Play.HSSFrom, "hss-from", o.Play.HSSFrom, "`prefix` from which the MME connects to that HSS (default: its S1 address)")
	flags.TextVar(&o.Play.Gateway, "play-gateway", o.Play.Gateway, "be its serving gateway, at this `address`")
	flags.TextVar(&o.Play.MME, "play-mme", o.Play.MME, fmt.Sprintf("be another MME on S10, at this `address`: group %d, code %d, tracking area %d", check.PeerGroup, check.PeerCode, check.PeerTAC))
	flags.TextVar(&o.Play.SGSN, "play-sgsn", o.Play.SGSN, fmt.Sprintf("be an SGSN on S3 and an MSC on Sv, at this `address`: location area %d", check.PeerLAC))
	flags.TextVar(&o.Play.GTP, "mme-gtp", o.Play.GTP, "the MME's `address` on S10 and S3 (default: its S1 address)")
	flags.TextVar(&o.Address, "address", o.Address, "local `address` of the eNBs (default: the one that leads to the MME)")
	flags.TextVar(&f.sctp.Backend, "sctp", f.sctp.Backend, "SCTP `backend`: auto, kernel, raw or udp")
	flags.IntVar(&o.ENBs, "enbs", o.ENBs, "most eNBs at once, as a `number`")
	flags.IntVar(&o.Parallel, "parallel", 0, "most cases at once, as a `number` (default: as many as the eNBs and subscribers allow)")
	flags.DurationVar(&o.Patience, "patience", o.Patience, "how long an answer may take")
	flags.DurationVar(&o.Silence, "silence", o.Silence, "how long a case listens to be sure that no answer comes")
	flags.DurationVar(&o.Settle, "settle", o.Settle, "how long the MME is given for a message that has no answer")
	flags.BoolVar(&o.Retry, "retry", false, "play each new failure again, alone, and count it as passed if it then passes")
	f.outputs.addFlags(cmd)
	return cmd
}

func (f *checkFlags) run(ctx context.Context, cmd *cobra.Command, o check.Options) (err error) {
	out := cmd.OutOrStdout()
	skipped, err := readCaseFile(f.skipFile)
	if err != nil {
		return node.Usage(fmt.Errorf("--skip-file: %w", err))
	}
	if o.Cases, err = check.Select(f.only, append(f.skip, skipped.Names()...)); err != nil {
		return node.Usage(err)
	}
	switch {
	case f.list && f.outputs.json:
		return printJSON(out, check.List(o.Cases))
	case f.list:
		return check.WriteList(out, o.Cases)
	}
	subscribers, err := f.usims.list(check.MaxSubscribers)
	if err != nil {
		return node.Usage(err)
	}
	if f.usims.exporting() {
		return f.usims.write(subscribers)
	}
	for _, s := range subscribers {
		functions, err := s.Functions()
		if err != nil {
			return node.Usage(fmt.Errorf("subscriber %s: %w", s.IMSI, err))
		}
		o.Subscribers = append(o.Subscribers, tester.Subscriber{IMSI: s.IMSI, Keys: functions})
	}
	if err := f.complete(ctx, &o); err != nil {
		return node.Usage(err)
	}
	o.Note = func(text string) { cmd.PrintErrln("note:", text) }
	if !f.outputs.json {
		o.Ended = func(r *check.Result) { fmt.Fprintln(out, r.Line()) }
	}
	var report *check.Report
	started := time.Now()
	if err := tester.Run(func(t tester.T) { report = check.Run(ctx, tester.OnSockets(t, f.sctp), o) }); report == nil {
		return node.Usage(errors.Join(err, f.outputs.write(cmd, check.Unstarted(o, started, err))))
	}
	if err := f.outputs.write(cmd, report); err != nil || report.Succeeded() {
		return err
	}
	return command.Failed
}

// complete reads the flags that are text into o, and finds a fault in any flag before anything is sent.
func (f *checkFlags) complete(ctx context.Context, o *check.Options) (err error) {
	if f.mme == "" {
		return errors.New("--mme must name the MME to test, as in --mme 192.0.2.10")
	}
	if o.MME, err = resolveMME(ctx, f.mme); err != nil {
		return fmt.Errorf("--mme: %w", err)
	}
	var areas struct {
		TACs []ident.TAC `yaml:"tac"`
	}
	if err := config.Set(&areas, "tac="+f.tacs); err != nil {
		return fmt.Errorf("--%w", err)
	}
	o.TACs = areas.TACs
	if address, err := netip.ParseAddr(f.hss); err == nil {
		o.Play.HSS = netip.AddrPortFrom(address, diameter.Port)
	} else if err := o.Play.HSS.UnmarshalText([]byte(f.hss)); err != nil {
		return fmt.Errorf("--play-hss must be an address of this machine and perhaps a port, such as 192.0.2.1:%d, not %q", diameter.Port, f.hss)
	}
	if err := o.Validate(); err != nil {
		return err
	}
	err = f.outputs.prepare()
	o.Known = f.outputs.known
	return err
}
