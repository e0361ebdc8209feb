package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/cause"
)

func ctlCommand() *cobra.Command {
	var (
		asJSON  bool
		name    labName
		timeout time.Duration
	)
	cmd := &cobra.Command{
		Use:   "ctl NODE [COMMAND [key=value]...]",
		Short: "Show a running node's state, or make it act",
		Long: "Show a running node's state, or make it act.\n\n" +
			"NODE is a daemon (mme, or mme-2 for the second one started), a node of a lab that is up,\n" +
			"a service of the package, or the path of a control socket. COMMAND is status by default;\n" +
			"help lists the node's commands. With no arguments, ctl lists the nodes that it can reach.",
		Example: "  keyhop ctl mme ues\n  keyhop ctl enb handover pci=2\n  keyhop ctl ue help",
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithTimeoutCause(cmd.Context(), timeout, fmt.Errorf("no answer within %v", timeout))
			defer cancel()
			if len(args) == 0 {
				result, _ := json.Marshal(reachableNodes(ctx)) // it holds only strings
				return printResult(cmd.OutOrStdout(), result, asJSON)
			}
			r := control.Request{Command: "status"}
			if len(args) > 1 {
				r.Command, r.Args = strings.ToLower(args[1]), args[2:]
			}
			result, err := callNode(ctx, name, args[0], r)
			switch {
			case err != nil && asJSON:
				return errors.Join(err, printJSON(cmd.OutOrStdout(), failure{err.Error(), node.IsUsage(err), cause.Of(err)}))
			case err != nil:
				return err
			case r.Command == "help" && !asJSON:
				return printCommands(cmd.OutOrStdout(), result)
			}
			return printResult(cmd.OutOrStdout(), result, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, also for a failure")
	cmd.Flags().StringVar((*string)(&name), "lab", "", "`name` of the lab that has the node")
	cmd.Flags().DurationVar(&timeout, "timeout", 2*time.Minute, "how long to wait for a procedure to end")
	return cmd
}

// failure is what --json prints for a command that did not succeed.
type failure struct {
	Error string `json:"error"`
	Usage bool   `json:"usage,omitempty"`
	*cause.Cause
}

func callNamed(ctx context.Context, name string, r control.Request) (json.RawMessage, error) {
	path, err := control.Path(name)
	if err != nil {
		return nil, err
	}
	return control.Call(ctx, path, r)
}

// callNode tries a daemon that was started by hand, unless a lab was named, then the lab, and
// last a service, so that a command which is meant for an experiment never reaches one.
func callNode(ctx context.Context, name labName, node string, r control.Request) (json.RawMessage, error) {
	if strings.ContainsAny(node, "/.@") {
		return control.Call(ctx, node, r)
	}
	node = strings.ToLower(node)
	chosen := name != "" || os.Getenv(labVariable) != ""
	if !chosen {
		if result, err := callNamed(ctx, node, r); !errors.Is(err, control.ErrNotRunning) {
			return result, err
		}
	}
	r.Node = node
	result, err := name.call(ctx, r)
	if chosen || !errors.Is(err, control.ErrNotRunning) {
		return result, err
	}
	if slices.Contains(control.Services(), node) {
		r.Node = ""
		return callService(ctx, node, r)
	}
	var others []string
	for _, n := range reachableNodes(ctx) {
		if n.Lab != "" {
			n.Node += " --lab " + n.Lab
		}
		others = append(others, n.Node)
	}
	if len(others) == 0 {
		return nil, fmt.Errorf("%s is not running, or not as this user: %s has no live socket", node, control.Dir())
	}
	return nil, fmt.Errorf("%s is not running; these are: %s", node, strings.Join(others, ", "))
}

func callService(ctx context.Context, kind string, r control.Request) (json.RawMessage, error) {
	result, err := control.Call(ctx, control.ServicePath(kind), r)
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("%s runs as a service, which only root and its own user may command; use sudo", kind)
	}
	return result, err
}

type reachableNode struct {
	Node string `json:"node"`
	Lab  string `json:"lab"`
}

func reachableNodes(ctx context.Context) []reachableNode {
	nodes := []reachableNode{}
	for _, socket := range control.Names() {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		result, err := callNamed(ctx, socket, control.Request{Command: "status"})
		cancel()
		var status lab.Status
		switch name, isLab := strings.CutPrefix(socket, lab.SocketPrefix); {
		case errors.Is(err, control.ErrNotRunning):
		case !isLab:
			nodes = append(nodes, reachableNode{Node: socket})
		case json.Unmarshal(result, &status) == nil:
			for _, n := range slices.DeleteFunc(status.Nodes, func(n lab.NodeStatus) bool { return n.PID == 0 }) {
				nodes = append(nodes, reachableNode{n.Name, name})
			}
		}
	}
	for _, kind := range control.Services() {
		conn, err := control.Dial(control.ServicePath(kind))
		if err != nil {
			continue
		}
		conn.Close()
		if slices.Contains(nodes, reachableNode{Node: kind}) { // its name leads to another daemon
			kind = control.ServicePath(kind)
		}
		nodes = append(nodes, reachableNode{Node: kind})
	}
	return nodes
}

func printResult(w io.Writer, result json.RawMessage, asJSON bool) error {
	if asJSON {
		return printJSON(w, result)
	}
	return control.Print(w, result)
}

func printJSON(w io.Writer, v any) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	return out.Encode(v)
}

func printCommands(w io.Writer, result json.RawMessage) error {
	var commands []control.Help
	if err := json.Unmarshal(result, &commands); err != nil {
		return node.Usage(errors.New("that socket is not a node's"))
	}
	var lines []config.Key
	for _, c := range commands {
		lines = append(lines, config.Key{Name: c.Command, Help: c.Help})
		for _, p := range c.Parameters {
			lines = append(lines, config.Key{Name: "  " + p.Name + "=", Help: "  " + p.Help})
		}
	}
	config.WriteKeys(w, "", lines)
	return nil
}
