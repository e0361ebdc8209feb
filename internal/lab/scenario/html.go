package scenario

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"

	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/lab/intruder"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/nf/ue"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/internal/trace"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// writeHTML traces the run's capture, or the start of a big one, with the UEs' own keys.
func (r *Report) writeHTML(s *Scenario, l *lab.Lab) (err error) {
	capture, err := os.Open(l.Folder.Join(lab.CaptureFile))
	if err != nil {
		return err
	}
	defer capture.Close()
	file, err := l.Folder.CreatePublic(lab.HTMLFile)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()

	options := trace.Options{Keys: new(auth.Keyring), Names: map[netip.Addr]string{}, MaxFrames: maxReportFrames}
	listener := &report.Eavesdropper{Logs: map[string][]keylog.Entry{}, Names: options.Names}
	witness := &report.Lab{Events: l.Events.All()}
	var intruders []report.Intruder
	for _, n := range l.Nodes {
		for _, address := range n.Addresses {
			options.Names[address] = n.Name
		}
		for a := l.Spare(n).Addr(); n.External != nil && l.Spare(n).Contains(a); a = a.Next() {
			options.Names[a] = n.Name
		}
		switch c := n.Settings.Config().(type) {
		case ue.Config:
			addUSIM(options.Keys, c.Subscriber)
		case intruder.Config:
			addUSIM(options.Keys, c.Handset.Subscriber)
		}
		switch n.Kind {
		case "enb":
			listener.Logs[n.Name], _ = l.Keys(n) // without its keys a node only has no row
		case "ue":
			witness.UEs = append(witness.UEs, n.Name)
		case topology.Intruder:
			address := n.Addresses[topology.Air]
			intruders = append(intruders, report.Intruder{Name: n.Name, Address: address, Hardware: intruder.LabMAC(address)})
		}
	}
	witness.FindIntruders(capture, maxReportFrames, intruders...)
	if _, err := capture.Seek(0, io.SeekStart); err != nil {
		return err
	}
	page := report.New(file)
	page.Scenario, page.Lab = r.headline(s, l.Plan), witness
	for _, failure := range r.Failures {
		page.Scenario.Failures = append(page.Scenario.Failures, withoutSecrets(failure))
	}
	if r.Capture.Dropped > 0 {
		page.Notes = append(page.Notes, fmt.Sprintf("The capture lacks %d frames.", r.Capture.Dropped))
	}
	options.Overhear, page.Exposure = listener.Overhear, listener.Matrix
	for _, data := range r.Analyses {
		if matrix, ok := data.(*exposure.Matrix); ok {
			options.Overhear, page.Exposure = nil, func() *exposure.Matrix { return matrix }
		}
	}
	_, err = trace.Run(context.Background(), []packet.Input{{Name: lab.CaptureFile, Reader: capture}}, options, page)
	return err
}

func addUSIM(keys *auth.Keyring, s ue.Subscriber) {
	if subscribers, err := topology.Subscription(s).Expand(); err == nil {
		keys.USIMs = append(keys.USIMs, auth.USIM{Credentials: subscribers[0].Credentials, OP: s.OP})
	}
}
