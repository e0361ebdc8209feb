package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/lab/scenario"
	"github.com/keyhop/keyhop/internal/node"
)

const (
	defaultLab  = "default"
	labVariable = "KEYHOP_LAB"
)

// labName is a flag that chooses among a user's labs.
type labName string

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$`)

func (n labName) String() string { return cmp.Or(string(n), os.Getenv(labVariable), defaultLab) }

func (n labName) socketName() (string, error) {
	if !validName.MatchString(n.String()) {
		return "", node.Usage(fmt.Errorf("a lab's name is up to 32 letters, digits, dashes and underscores, not %q", n.String()))
	}
	return lab.SocketPrefix + n.String(), nil
}

func (n labName) listen() (*control.Server, error) {
	name, err := n.socketName()
	if err != nil {
		return nil, err
	}
	socket, err := control.ListenNamed(name)
	if errors.Is(err, control.ErrInUse) {
		return nil, fmt.Errorf("lab %s is up already; end it with `keyhop lab down`, or name another with --lab", n)
	}
	return socket, err
}

func (n labName) call(ctx context.Context, r control.Request) (json.RawMessage, error) {
	name, err := n.socketName()
	if err != nil {
		return nil, err
	}
	result, err := callNamed(ctx, name, r)
	if errors.Is(err, control.ErrNotRunning) {
		return nil, fmt.Errorf("lab %s is %w; start it with `keyhop lab up`", n, control.ErrNotRunning)
	}
	return result, err
}

func labCommand(kinds []daemon.Kind) *cobra.Command {
	name := new(labName)
	cmd := &cobra.Command{Use: "lab", Short: "Keep a lab up, to work in by hand"}
	cmd.PersistentFlags().StringVar((*string)(name), "lab", "", "`name` of the lab, if you have several (default $"+labVariable+", or \"default\")")
	cmd.AddCommand(labUpCommand(kinds, name), labExecCommand(name), labStatusCommand(name), labDownCommand(name))
	for action, help := range map[string]string{"start": "Start a node again", "stop": "Stop a node with SIGTERM", "kill": "End a node with SIGKILL"} {
		cmd.AddCommand(&cobra.Command{
			Use: action + " NODE", Short: help, Args: cobra.ExactArgs(1),
			RunE: func(cmd *cobra.Command, args []string) error {
				_, err := name.call(cmd.Context(), control.Request{Command: action, Args: args})
				return err
			},
		})
	}
	return cmd
}

func labStatusCommand(name *labName) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "status", Short: "List the lab's nodes and their addresses", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := name.call(cmd.Context(), control.Request{Command: "status"})
			if err != nil {
				return err
			}
			return printResult(cmd.OutOrStdout(), result, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func labDownCommand(name *labName) *cobra.Command {
	return &cobra.Command{
		Use: "down", Short: "Stop the nodes, complete the output folder and remove the lab", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := name.call(cmd.Context(), control.Request{Command: "down"})
			if errors.Is(err, control.ErrNotRunning) {
				// Listening on the socket removes one that a killed lab left behind.
				if socket, err := control.ListenNamed(lab.SocketPrefix + name.String()); err == nil {
					socket.Close()
				}
				fmt.Fprintf(cmd.OutOrStdout(), "Lab %s is not up.\n", name)
				return nil
			}
			var status lab.Status
			if err == nil {
				err = json.Unmarshal(result, &status)
			}
			if err == nil {
				awaitEnd(status.PID)
				fmt.Fprintf(cmd.OutOrStdout(), "Lab %s is down; output in %s\n", name, status.Folder)
			}
			return err
		},
	}
}

// awaitEnd gives a process that is not our child a moment to end.
func awaitEnd(pid int) {
	if fd, err := unix.PidfdOpen(pid, 0); err == nil {
		defer unix.Close(fd)
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 2000)
	}
}

func labUpCommand(kinds []daemon.Kind, name *labName) *cobra.Command {
	flags := labFlags{kinds: kinds}
	var foreground bool
	cmd := &cobra.Command{
		Use:     "up [NAME-or-FILE]",
		Short:   "Start the nodes of a scenario (attach, by default) and leave them running",
		Example: "  keyhop lab up\n  keyhop lab exec ue -- ping -c 3 192.0.2.1\n  keyhop ctl mme ues\n  keyhop lab down",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return background(foreground, func(ready func()) error {
				return labUp(cmd, &flags, *name, cmp.Or(append(args, "attach")...), ready)
			})
		},
	}
	flags.addTo(cmd, "`folder` for the capture, events, logs and keys (default \"out/lab-NAME\")")
	cmd.Flags().BoolVar(&foreground, "foreground", false, "stay, print the events, and go down on Ctrl-C")
	return cmd
}

func labUp(cmd *cobra.Command, flags *labFlags, name labName, nameOrFile string, ready func()) error {
	s, plan, err := flags.plan(cmd, nameOrFile)
	if err != nil {
		return err
	}
	if _, err := name.socketName(); err != nil {
		return err
	}
	if err := netns.Check(); err != nil {
		return err
	}
	ctx, stop := command.UntilSignalled(cmd)
	defer stop()
	socket, err := name.listen()
	if err != nil {
		return err
	}
	defer socket.Close()
	folder, err := lab.OpenFolder(cmp.Or(flags.out, filepath.Join("out", "lab-"+name.String())), plan)
	if err != nil {
		return node.Usage(err)
	}
	defer folder.Close()
	l, closeLab, err := s.Up(ctx, plan, folder, scenario.Options{Out: cmd.OutOrStdout(), Timeout: flags.timeout})
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Lab %s is up; the host behind the gateway is %v; output in %s\n", name, lab.HostAddress, folder.Path)
	ready()
	return l.Serve(ctx, socket, closeLab)
}
