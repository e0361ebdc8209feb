package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/lab/check"
	"github.com/keyhop/keyhop/internal/node/durable"
)

// checkOutputs are the flags of keyhop check that say where its results go.
type checkOutputs struct {
	json, updateKnown            bool
	junit, html, pcap, knownPath string

	known check.CaseFile
}

func (o *checkOutputs) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&o.knownPath, "known-failures", "", "`file` of the cases whose failure does not fail the run, one a line")
	flags.BoolVar(&o.updateKnown, "update-known-failures", false, "add this run's failures to that file, and remove the cases that pass")
	flags.BoolVar(&o.json, "json", false, "print the report, or the list, as JSON")
	flags.StringVar(&o.junit, "junit", "", "write a JUnit `file` with a test for each case")
	flags.StringVar(&o.html, "html", "", "write the report as a page to this `file`")
	flags.StringVar(&o.pcap, "pcap", "", "write all messages, with NAS deciphered, to a pcapng `file` (default: a new temporary one, if anything fails)")
}

// prepare reads the known failures and finds a mistyped path, before anything is sent.
func (o *checkOutputs) prepare() error {
	if err := o.readKnown(); err != nil {
		return fmt.Errorf("--known-failures: %w", err)
	}
	anyText := durable.Kind{Begins: func([]byte) bool { return true }} // It has just been read as a list of cases.
	files := []struct {
		flag, path string
		kind       durable.Kind
		written    bool
	}{
		{"--known-failures", o.knownPath, anyText, o.updateKnown},
		{"--junit", o.junit, junitReport, true},
		{"--html", o.html, durable.Page, true},
		{"--pcap", o.pcap, durable.Capture, true},
	}
	for i, file := range files {
		if file.path == "" || !file.written {
			continue
		}
		for _, other := range files[:i] {
			if other.path != "" && durable.Same(file.path, other.path) {
				return fmt.Errorf("%s and %s need a file each", other.flag, file.flag)
			}
		}
		if err := cmp.Or(os.MkdirAll(filepath.Dir(file.path), 0o755), checkWritable(file.kind, file.path)); err != nil {
			return fmt.Errorf("%s: %w", file.flag, err)
		}
	}
	if info, err := os.Stat(o.junit); err == nil && info.Mode().IsRegular() {
		return os.Truncate(o.junit, 0) // A run that is killed must leave no earlier verdict in it.
	}
	return nil
}

func (o *checkOutputs) readKnown() (err error) {
	if o.knownPath == "" && o.updateKnown {
		return errors.New("it must name the file for --update-known-failures")
	}
	o.known, err = readCaseFile(o.knownPath)
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case o.updateKnown:
		return nil
	}
	return fmt.Errorf("%w; --update-known-failures makes it", err)
}

// readCaseFile returns no cases for a flag that is not given.
func readCaseFile(path string) (cases check.CaseFile, err error) {
	if path == "" {
		return cases, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return cases, err
	}
	defer file.Close()
	if cases, err = check.ReadCaseFile(file); err != nil {
		return cases, fmt.Errorf("%s: %w", path, err)
	}
	return cases, nil
}

// write makes each output, whatever becomes of the others.
func (o *checkOutputs) write(cmd *cobra.Command, report *check.Report) error {
	faults := []error{o.saveCapture(report), o.saveKnown(cmd, report)}
	if o.json {
		faults = append(faults, printJSON(cmd.OutOrStdout(), report))
	} else if len(report.Cases) > 0 {
		faults = append(faults, report.WriteSummary(cmd.OutOrStdout()))
	}
	return errors.Join(append(faults, saveReport(o.junit, report.WriteJUnit), saveReport(o.html, report.WriteHTML))...)
}

func saveReport(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var text bytes.Buffer
	if err := write(&text); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o644)
}

// saveCapture leaves the capture to its owner alone, as it has session keys.
func (o *checkOutputs) saveCapture(report *check.Report) (err error) {
	var file *os.File
	switch {
	case report.Capture == nil:
		return nil
	case o.pcap != "":
		file, err = os.OpenFile(o.pcap, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	case report.Failed > 0 || report.Problem != "":
		file, err = os.CreateTemp("", "keyhop-check-*.pcapng")
	default:
		return nil
	}
	if err != nil {
		return fmt.Errorf("the capture: %w", err)
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		err = file.Chmod(0o600) // It may have been there before.
	}
	if err == nil {
		_, err = file.Write(report.Capture)
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("the capture: %w", err)
	}
	report.CaptureFile = file.Name()
	return nil
}

// saveKnown is --update-known-failures, after which no failure of the run is new.
func (o *checkOutputs) saveKnown(cmd *cobra.Command, report *check.Report) error {
	if !o.updateKnown {
		return nil
	}
	if report.Problem != "" {
		cmd.PrintErrf("note: %s is left as it was, as the run is incomplete\n", o.knownPath)
		return nil
	}
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(o.knownPath); err == nil {
		mode = info.Mode().Perm()
	}
	err := durable.Replace(o.knownPath, o.known.Updated(report))
	if err == nil {
		err = os.Chmod(o.knownPath, mode)
	}
	if err != nil {
		return fmt.Errorf("--update-known-failures: %w", err)
	}
	cmd.PrintErrf("note: %s: %d added, %d removed\n", o.knownPath, report.Failed-report.Known, len(report.PassingAgain))
	report.AcceptFailures()
	return nil
}
