package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/host/command"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/junit"
	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/lab/scenario"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/durable"
)

// plannedRun is a scenario that is ready to be played.
type plannedRun struct {
	*scenario.Scenario
	plan *lab.Plan
	// name is the scenario's, with a number if an earlier one has it too.
	name, folder string
}

// planAll finds the mistakes of every scenario before any is played. Each of several has a folder within --out.
func (f *labFlags) planAll(cmd *cobra.Command, namesOrFiles []string) (runs []plannedRun, err error) {
	var faults []error
	taken := map[string]bool{"": true, ".": true, "..": true}
	for _, nameOrFile := range namesOrFiles {
		s, plan, err := f.plan(cmd, nameOrFile)
		if err != nil && len(namesOrFiles) > 1 && !strings.Contains(err.Error(), nameOrFile) {
			err = fmt.Errorf("%s: %w", nameOrFile, err)
		}
		if err != nil {
			faults = append(faults, err)
			continue
		}
		run := plannedRun{s, plan, s.Name, f.out}
		for i := 2; taken[run.name]; i++ {
			run.name = fmt.Sprint(s.Name, "-", i)
		}
		taken[run.name] = true
		if len(namesOrFiles) > 1 {
			run.folder = filepath.Join(f.out, run.name)
		}
		runs = append(runs, run)
	}
	return runs, errors.Join(faults...)
}

var junitReport = durable.Kind{Name: "a JUnit report", Begins: func(head []byte) bool {
	return bytes.HasPrefix(head, []byte("<?xml")) || bytes.HasPrefix(head, []byte("<testsuite"))
}}

// createJUnit empties the file at once, so that a run which is killed leaves no earlier verdict in it.
func createJUnit(path string) (*os.File, error) {
	if err := junitReport.CheckIdle(path); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	return os.Create(path)
}

func runScenarios(cmd *cobra.Command, flags *runFlags, namesOrFiles []string, junitPath string) error {
	runs, err := flags.planAll(cmd, namesOrFiles)
	if err != nil {
		return err
	}
	if err := netns.Check(); err != nil {
		return err
	}
	if junitPath == "" {
		_, err := playAll(cmd, flags, runs)
		return err
	}
	file, err := createJUnit(junitPath)
	if err != nil {
		return node.Usage(fmt.Errorf("--junit: %w", err))
	}
	suite, played := playAll(cmd, flags, runs)
	if err := errors.Join(junit.Write(file, suite), file.Close()); err != nil {
		return errors.Join(played, fmt.Errorf("--junit: %w", err))
	}
	return played
}

// playAll plays one scenario after another, whatever becomes of each.
func playAll(cmd *cobra.Command, flags *runFlags, runs []plannedRun) (suite junit.Suite, err error) {
	ctx, stop := command.UntilSignalled(cmd)
	defer stop()
	ctx, interrupt := context.WithCancelCause(ctx)
	defer interrupt(nil)
	options := scenario.Options{Timeout: flags.timeout, Verbose: flags.verbose}
	if flags.step {
		options.Stepper = scenario.NewStepper(ctx, interrupt, cmd.InOrStdin(), flags.lab.String(), flags.lab.listen)
	}
	suite = junit.Suite{Name: "keyhop run", Started: time.Now()}
	var failed []string
	badUsage := false
	for _, run := range runs {
		if ctx.Err() != nil && len(runs) > 1 {
			suite.Cases = append(suite.Cases, junit.Case{Name: run.name, Result: junit.Skipped, Why: "the run was interrupted"})
			failed = append(failed, run.name+" (not played)")
			continue
		}
		var printed strings.Builder
		began := time.Now()
		options.Out = io.MultiWriter(&printed, cmd.OutOrStdout())
		var report *scenario.Report
		report, err = run.play(ctx, options)
		result := junit.Case{Name: run.name, Duration: time.Since(began), Output: printed.String()}
		if err != nil {
			result.Result, result.Why = junit.Failed, err.Error()
			failed, badUsage = append(failed, run.name), badUsage || node.IsUsage(err)
		}
		if err != nil && report != nil {
			result.Why = report.Reason() + "\n" + result.Why
		}
		if err != nil && len(runs) > 1 {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s: %v\n", run.name, err)
		}
		suite.Cases = append(suite.Cases, result)
	}
	suite.Duration = time.Since(suite.Started)
	switch {
	case len(runs) == 1:
	case len(failed) == 0:
		fmt.Fprintf(cmd.OutOrStdout(), "All %d scenarios passed.\n", len(runs))
	default:
		err = fmt.Errorf("%d of %d scenarios did not pass: %s", len(failed), len(runs), strings.Join(failed, ", "))
	}
	if badUsage {
		err = node.Usage(err)
	}
	return suite, err
}

func (r plannedRun) play(ctx context.Context, options scenario.Options) (*scenario.Report, error) {
	folder, err := lab.OpenFolder(r.folder, r.plan)
	if err != nil {
		return nil, node.Usage(err)
	}
	defer folder.Close()
	return r.Run(ctx, r.plan, folder, options)
}
