package cli

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/lab/scenario"
	"github.com/keyhop/keyhop/internal/node"
)

// labFlags are shared by `run` and `lab up`.
type labFlags struct {
	kinds   []daemon.Kind
	out     string
	words   []string
	seed    uint64
	timeout time.Duration
}

func (f *labFlags) addTo(cmd *cobra.Command, outHelp string) {
	cmd.Flags().StringVarP(&f.out, "out", "o", f.out, outHelp)
	cmd.Flags().StringArrayVar(&f.words, "set", nil, "set `key=value` on every node that has the key, or NODE.key=value on one; may be repeated")
	cmd.Flags().Uint64Var(&f.seed, "seed", 0, "seed of the air link's faults")
	cmd.Flags().DurationVar(&f.timeout, "timeout", scenario.DefaultTimeout, "time for a step that has no timeout of its own")
}

func (f *labFlags) plan(cmd *cobra.Command, nameOrFile string) (*scenario.Scenario, *lab.Plan, error) {
	if f.timeout <= 0 {
		return nil, nil, node.Usage(errors.New("--timeout must be above zero"))
	}
	s, err := scenario.Load(nameOrFile)
	if err != nil {
		return nil, nil, node.Usage(err)
	}
	var seed *uint64
	if cmd.Flags().Changed("seed") {
		seed = &f.seed
	}
	plan, err := s.Plan(f.kinds, f.words, seed)
	return s, plan, node.Usage(err)
}

// runFlags are those of `run`.
type runFlags struct {
	labFlags
	verbose, step bool
	lab           labName
}

func runCommand(kinds []daemon.Kind) *cobra.Command {
	flags := runFlags{labFlags: labFlags{kinds: kinds, out: "out"}}
	var list, show, check bool
	var junitPath string
	cmd := &cobra.Command{
		Use:   "run NAME-or-FILE...",
		Short: "Play scenarios in network namespaces and check their expectations",
		Long: "Build a lab of network namespaces, start the daemons, play a scenario, check its\n" +
			"expectations and tear the lab down. Exit 0 if they held, 1 if not, 2 for bad usage.\n" +
			"It prints what the scenario sets out to show, its steps, and what was observed.\n" +
			"Several scenarios are played in turn, each with a folder of its own within --out.",
		Example: "  keyhop run attach --out out\n  keyhop run attach --set ciphering=eea3 --set ue.link.loss=0.05 --seed 7\n" +
			"  keyhop run --print attach > mine.yaml && keyhop run mine.yaml\n  keyhop run scenarios/*.yaml --junit results.xml",
		Args: func(_ *cobra.Command, args []string) error {
			if list != (len(args) == 0) || show && len(args) != 1 {
				return errors.New("give one scenario's name or file, or several; one name with --print; or --list alone")
			}
			if flags.lab != "" && !flags.step {
				return errors.New("--lab names the lab of --step; other runs need no name")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case list:
				return listScenarios(cmd)
			case show:
				text, err := scenario.Source(args[0])
				if err != nil {
					return node.Usage(err)
				}
				_, err = cmd.OutOrStdout().Write(text)
				return err
			case check:
				_, err := flags.planAll(cmd, args)
				return err
			case !netns.Privileged():
				return runElevated()
			}
			return runScenarios(cmd, &flags, args, junitPath)
		},
	}
	flags.addTo(cmd, "`folder` for the capture, events, report, logs and keys")
	cmd.Flags().BoolVar(&list, "list", false, "list the built-in scenarios")
	cmd.Flags().BoolVar(&show, "print", false, "print a built-in scenario, to copy and change")
	cmd.Flags().BoolVar(&check, "check", false, "check the scenario and settings without running")
	cmd.Flags().StringVar(&junitPath, "junit", "", "write a JUnit `file` with a test case for each scenario")
	cmd.Flags().BoolVarP(&flags.verbose, "verbose", "v", false, "print every event of every node")
	cmd.Flags().BoolVar(&flags.step, "step", false, "pause before each step, with the lab up for keyhop ctl and keyhop lab exec")
	cmd.Flags().StringVar((*string)(&flags.lab), "lab", "", "`name` of the lab of --step (default $"+labVariable+", or \"default\")")
	cmd.MarkFlagsMutuallyExclusive("list", "print", "check", "junit")
	return cmd
}

func listScenarios(cmd *cobra.Command) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, name := range scenario.Names() {
		s, err := scenario.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, s.Description)
	}
	return table.Flush()
}

// again returns this process's command line, to run once more.
func again() *exec.Cmd {
	child := netns.Self(os.Args[1:]...)
	// The child has another user id in its user namespace, and would pick another default folder.
	child.Env = append(child.Env, control.DirVariable+"="+control.Dir())
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	return child
}

// runElevated does this process's work in a user namespace, and ends as that does.
func runElevated() error {
	child := again()
	child.SysProcAttr.Pdeathsig = syscall.SIGTERM
	stop, err := startWithSignals(child)
	if err != nil {
		return err
	}
	defer stop()
	return awaitStatus(child)
}

// startWithSignals starts a privileged child, and passes stop signals on to it until stop is called.
func startWithSignals(child *exec.Cmd) (stop func(), err error) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, command.StopSignals()...)
	stop = func() {
		signal.Stop(signals)
		close(signals)
	}
	if err := netns.Elevate(child); err != nil {
		stop()
		return nil, err
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s) // it may have ended
		}
	}()
	return stop, nil
}

func awaitStatus(child *exec.Cmd) error {
	if err := child.Wait(); child.ProcessState == nil {
		return err
	}
	return command.Status(lab.ExitStatus(child.ProcessState))
}
