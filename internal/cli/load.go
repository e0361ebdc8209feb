package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/lab/load"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
)

// loadFlags are the flags of keyhop load that are not load.Options as they stand.
type loadFlags struct {
	mme, html string
	json      bool
	usims     *usimFlags
	// keys are flags that stand for --set, by the key that they set.
	keys map[string]*string
}

func loadCommand() *cobra.Command {
	o, f := load.DefaultOptions(), loadFlags{keys: map[string]*string{}}
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Load an MME with many eNBs and UEs, and measure it",
		Long: `Load an MME with many eNBs and UEs, and measure it.

The UEs attach, and then run the --mix if there is one. Without --mme, the target is a
core that the command starts on loopback and removes again.

The exit code is 0 if nothing failed, 1 if something did or the run was stopped, and 2 if
it could not run.`,
		Example: `  keyhop load --ues 10000
  keyhop load --ues 10000 --mix service=6,tau=2,handover=2 --rate 500..5000 --html load.html
  keyhop load --ues 10000 --mix paging=1,tau=1,traffic=8 --tac 1,2,3 --rate 1000
  keyhop load --ues 10000 --export user_db.csv --export-format srsepc
  keyhop load --ues 10000 --mme 192.0.2.10 --tac 7 --rate 200 --detach`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := command.UntilSignalled(cmd)
			defer stop()
			context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait
			plan, err := f.plan(ctx, cmd, o)
			switch {
			case err != nil:
				return node.Usage(err)
			case f.usims.exporting():
				all, err := plan.AllSubscribers()
				if err != nil {
					return node.Usage(err)
				}
				return f.usims.write(all)
			}
			return f.run(ctx, cmd, plan)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	automatic := func(value *int, name, usage string) {
		flags.IntVar(value, name, *value, usage)
		flags.Lookup(name).DefValue = "0" // which the help does not show
	}
	key := func(name, key, usage string) { f.keys[key] = flags.String(name, "", usage) }
	flags.IntVar(&o.UEs, "ues", o.UEs, "`number` of UEs; with --csv, one for each row unless this is given")
	flags.StringVar(&f.mme, "mme", "", "`host[:port]` of the MME to load (default: a core of the run's own)")
	flags.IntVar(&o.MMEPID, "mme-pid", 0, "report the CPU time and memory of the MME's process with this `id`, and of its children")
	flags.Var(&o.Rate, "rate", "procedures a second, as 500 or a ramp 100..5000; max keeps --in-flight going")
	flags.IntVar(&o.InFlight, "in-flight", o.InFlight, "`number` of procedures at once, at the rate max")
	flags.Var(&o.Mix, "mix", "what follows the attaches, as service=8,tau=2; also attach, handover, s1-handover, detach, paging, traffic")
	flags.TextVar(&o.Ping, "ping", o.Ping, "`address` that the mix's traffic goes to, through the gateway (default: another UE of the run)")
	flags.IntVar(&o.PacketSize, "packet-size", o.PacketSize, "`octets` in each IP packet of traffic and paging")
	flags.DurationVar(&o.Duration, "duration", o.Duration, "how long the mix runs")
	flags.Var(&o.AttachRate, "attach-rate", "rate of the attaches before a mix, and of the detaches after it")
	automatic(&o.Connected, "connected", "`number` of UEs that stay connected (default: all, or half if the mix needs idle ones; at most 100000)")
	automatic(&o.Spare, "spare", "`number` of UEs that are kept for the attaches of the mix (default: a tenth)")
	flags.BoolVar(&o.Detach, "detach", false, "detach every UE at the end")
	automatic(&o.ENBs, "enbs", "`number` of eNBs (default: 4, or one for each 25000 UEs)")
	automatic(&o.Workers, "workers", "`number` of threads that share the eNBs (default: up to half of the processors)")
	key("plmn", "plmn", "the network, as `MCC/MNC` (default 001/01)")
	flags.Var(&o.TACs, "tac", "tracking area `codes`, which the eNBs take in turn, as in 1,2,3 (default 1)")
	f.usims = addUSIMFlags(cmd)
	key("apn", "ue.apn", "access point `name` (default: the network's)")
	flags.StringArrayVar(&o.Settings, "set", nil, "set one `key=value` of ue, enb or the own mme, as in ue.ciphering=eea1; may be repeated")
	flags.TextVar(&o.Address, "address", o.Address, "local `address` of the eNBs (default: the one that leads to the MME)")
	flags.TextVar(&o.SCTP, "sctp", o.SCTP, "SCTP `backend`: auto, kernel, raw or udp")
	flags.BoolVar(&f.json, "json", false, "print the report as JSON")
	flags.StringVar(&f.html, "html", "", "also write the report, with charts, to a `file`")
	return cmd
}

func (f *loadFlags) plan(ctx context.Context, cmd *cobra.Command, o load.Options) (_ *load.Plan, err error) {
	given := cmd.Flags().Changed
	for flag, needed := range map[string]string{"duration": "mix", "attach-rate": "mix", "packet-size": "mix"} {
		if given(flag) && !given(needed) {
			return nil, fmt.Errorf("--%s needs --%s", flag, needed)
		}
	}
	if o.Subscribers, err = f.usims.rows(); err != nil {
		return nil, err
	}
	if o.Subscribers != nil && !given("ues") {
		o.UEs = len(o.Subscribers)
	}
	o.Settings = append(f.usims.settings(), o.Settings...)
	for key, value := range f.keys {
		if *value != "" {
			o.Settings = append([]string{key + "=" + *value}, o.Settings...)
		}
	}
	if given("mme-pid") && o.MMEPID == 0 {
		return nil, errors.New("--mme-pid is 0, which is no process's id")
	}
	if given("mme") {
		if o.MME, err = resolveMME(ctx, f.mme); err != nil {
			return nil, fmt.Errorf("--mme: %w", err)
		}
	}
	return o.Plan()
}

func resolveMME(ctx context.Context, text string) (netip.AddrPort, error) {
	host, portText, err := net.SplitHostPort(text)
	if err != nil {
		host, portText = strings.Trim(text, "[]"), strconv.Itoa(topology.S1Port)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil || host == "" {
		return netip.AddrPort{}, fmt.Errorf("expected a host and perhaps a port, such as 192.0.2.10:%d, not %q", topology.S1Port, text)
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	firstIPv4 := slices.IndexFunc(addrs, func(a netip.Addr) bool { return a.Unmap().Is4() })
	return netip.AddrPortFrom(addrs[max(firstIPv4, 0)].Unmap(), uint16(port)), nil
}

func (f *loadFlags) run(ctx context.Context, cmd *cobra.Command, plan *load.Plan) error {
	program, err := os.Executable()
	if err == nil && f.html != "" {
		err = checkWritable(durable.Page, f.html)
	}
	if err != nil {
		return node.Usage(err)
	}
	report, err := plan.Run(ctx, program, func(stage string, r *load.Report) {
		if r != nil {
			stage += "  " + r.Progress()
		}
		showProgress(cmd.ErrOrStderr(), stage)
	})
	showProgress(cmd.ErrOrStderr(), "")
	switch {
	case err != nil && ctx.Err() != nil:
		return errors.New("interrupted before the first procedure")
	case err != nil:
		return node.Usage(err)
	case f.json:
		err = printJSON(cmd.OutOrStdout(), report)
	default:
		err = report.WriteText(cmd.OutOrStdout())
	}
	if f.html != "" {
		var page strings.Builder
		err = errors.Join(err, report.WriteHTML(&page), os.WriteFile(f.html, []byte(page.String()), 0o644))
	}
	if err == nil && !report.Passed() {
		return command.Failed
	}
	return err
}

// checkWritable finds a mistyped path before a long run, and leaves an earlier file as it is.
func checkWritable(kind durable.Kind, path string) error {
	if err := kind.CheckIdle(path); err != nil {
		return err
	}
	_, err := os.Lstat(path)
	isNew := errors.Is(err, os.ErrNotExist)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	if isNew {
		defer os.Remove(path)
	}
	return file.Close()
}

// showProgress rewrites one line, if w is a terminal.
func showProgress(w io.Writer, line string) {
	file, ok := w.(*os.File)
	if !ok {
		return
	}
	if size, err := unix.IoctlGetWinsize(int(file.Fd()), unix.TIOCGWINSZ); err == nil {
		if width := int(size.Col) - 1; width > 0 && len(line) > width {
			line = line[:width]
		}
		fmt.Fprint(w, "\r\x1b[K", line)
	}
}
