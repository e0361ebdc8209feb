package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/output"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/report"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// traceMemory makes the collector work harder before the process outgrows 200 MB.
// The program's own pages, up to 60 MB, come on top.
const traceMemory = 116 << 20

type traceFlags struct {
	keys                  traceKeys
	plmn, write, html     string
	json, showKeys, quiet bool
}

func traceCommand() *cobra.Command {
	var f traceFlags
	cmd := &cobra.Command{
		Use:   "trace CAPTURE... [--k HEX --opc HEX]",
		Short: "Verify and decipher captures, and name the cause of what fails",
		Long: `Verify and decipher captures, and name the cause of what fails.

A CAPTURE is pcap or pcapng, gzipped or not, or - for standard input. Several are merged by time.
No keys are needed: it takes those that the capture carries, and follows each procedure to its outcome.
The exit code is 0 if everything protected verified, 1 if something failed, and 2 if the checks could not be made.
It is about the checks. Whether the procedures succeeded is in the last line, and in "outcome" with --json.`,
		Example: `  keyhop trace core.pcap
  keyhop trace s1ap.pcap mac.pcap --k 465b5ce8b199b49faa5f0a2ee238a6bc --opc cd63cb71954a9f4e48a5994e37a02baf
  keyhop trace capture.pcapng --db subs.db --html report.html --write plain.pcapng
  keyhop trace out/capture.pcapng --keylog out/keys --json`,
		Args: cobra.MinimumNArgs(1),
	}
	f.keys.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.plmn, "plmn", "", "serving network, such as 001/01, for a capture that does not name it")
	flags.BoolVar(&f.json, "json", false, "print JSON in place of the ladder")
	flags.BoolVar(&f.showKeys, "show-keys", false, "put the keys, in hex, in the ladder, the JSON and the report")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print the verdict without the messages")
	flags.StringVar(&f.write, "write", "", "write the messages, deciphered, to a pcapng `file`")
	flags.StringVar(&f.html, "html", "", "write a report to an HTML `file`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		summary, err := f.run(cmd, args)
		switch {
		case err != nil:
			return node.Usage(errors.New(config.Redact(err.Error()))) // a key without its flag is taken for a file
		case summary.Outcome() == verdict.SomeFailed:
			return command.Failed
		case summary.Outcome() == verdict.Incomplete:
			return command.BadUsage
		}
		return nil
	}
	return cmd
}

func onTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && isTerminal(file)
}

func (f *traceFlags) run(cmd *cobra.Command, paths []string) (summary *verdict.Summary, err error) {
	if os.Getenv("GOMEMLIMIT") == "" {
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(traceMemory))
	}
	var options trace.Options
	if f.plmn != "" {
		if options.Serving, err = ident.ParsePLMN(f.plmn); err != nil {
			return nil, fmt.Errorf("--plmn: %w", err)
		}
	}
	defer f.keys.close()
	if options.Keys, err = f.keys.load(); err != nil {
		return nil, err
	}
	bar := newProgress(cmd.ErrOrStderr())
	var inputs []packet.Input
	for _, path := range paths {
		input := packet.Input{Name: "standard input", Reader: cmd.InOrStdin()}
		if path != "-" {
			file, err := os.Open(path)
			if err != nil {
				return nil, err
			}
			defer file.Close()
			input = packet.Input{Name: path, Reader: bar.watch(file)}
			if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
				input.Whole = io.NewSectionReader(file, 0, info.Size())
			}
		}
		inputs = append(inputs, input)
	}
	shortenNames(inputs)

	files := drafts{inputs: append(f.keys.paths(), paths...)}
	defer files.discard()
	outputs, err := f.fileOutputs(&files, &options)
	if err != nil {
		return nil, err
	}
	ctx, stop := command.UntilSignalled(cmd)
	defer stop()
	summary, err = trace.Run(ctx, inputs, options, append(outputs, f.console(cmd, bar, len(inputs)))...)
	bar.clear()
	if err != nil {
		return nil, err
	}
	return summary, files.keep()
}

// shortenNames drops the folders, unless that would give two captures one name.
func shortenNames(inputs []packet.Input) {
	uses := map[string]int{}
	for _, input := range inputs {
		uses[filepath.Base(input.Name)]++
	}
	for i, input := range inputs {
		if base := filepath.Base(input.Name); uses[base] == 1 {
			inputs[i].Name = base
		}
	}
}

func (f *traceFlags) console(cmd *cobra.Command, bar *progress, files int) trace.Output {
	out := bar.beside(cmd.OutOrStdout())
	if f.json {
		j := output.NewJSON(out)
		j.Quiet, j.ShowKeys = f.quiet, f.showKeys
		return j
	}
	l := output.NewLadder(out)
	l.Quiet, l.ShowKeys, l.Files = f.quiet, f.showKeys, files
	l.Colour = onTerminal(cmd.OutOrStdout()) && os.Getenv("NO_COLOR") == ""
	return l
}

func (f *traceFlags) fileOutputs(files *drafts, options *trace.Options) (outputs []trace.Output, err error) {
	if f.write != "" {
		file, err := files.create(f.write, durable.Capture, true) // S1AP carries keys
		if err != nil {
			return nil, fmt.Errorf("--write: %w", err)
		}
		plain, err := output.NewPlain(file)
		if err != nil {
			return nil, fmt.Errorf("--write: %w", err)
		}
		outputs = append(outputs, plain)
	}
	if f.html != "" {
		file, err := files.create(f.html, durable.Page, f.showKeys)
		if err != nil {
			return nil, fmt.Errorf("--html: %w", err)
		}
		page := report.New(file)
		page.ShowKeys = f.showKeys
		if len(f.keys.logs) > 0 {
			listener := &report.Eavesdropper{Logs: f.keys.logs}
			options.Overhear, page.Exposure = listener.Overhear, listener.Matrix
		}
		outputs = append(outputs, page)
	}
	return outputs, nil
}
