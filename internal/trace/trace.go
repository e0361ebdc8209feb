// Package trace verifies captures offline: it derives the key hierarchy again,
// checks and deciphers all that it protects, and names the cause of what fails.
//
//	packet   files, IP and SCTP, to whole messages
//	clock    the times of several files, on one clock
//	gsmtap   the records of a UE's own log
//	lteair   MAC and RLC of the LTE air link
//	auth     the keys that were given, and AKA
//	lte      NAS, S1AP, X2AP, RRC and PDCP, and the diagnosis of each
//	umts     MM and GMM, RANAP, RRC and RLC, likewise
//	core     S6a, S11, S10, S3, SGs and GTP-U, and the keys that they carry
//	story    each UE's procedures, and the first cause of those that fail
//	verdict  what is found, and the ledger that counts it
//	output   the ladder, JSON and the deciphered capture
package trace

import (
	"context"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/auth"
	"github.com/keyhop/keyhop/internal/trace/core"
	"github.com/keyhop/keyhop/internal/trace/lte"
	"github.com/keyhop/keyhop/internal/trace/lteair"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/story"
	"github.com/keyhop/keyhop/internal/trace/umts"
	"github.com/keyhop/keyhop/internal/trace/verdict"
	"github.com/keyhop/keyhop/transport/air"
)

// Options are what a trace is told beside the captures.
type Options struct {
	Keys *auth.Keyring
	// Serving is the serving network, for a capture that does not name it.
	Serving ident.PLMN
	// Names has the names of nodes.
	Names map[netip.Addr]string
	// MaxFrames, unless zero, is how many frames are read.
	MaxFrames int
	// Overhear, if set, is given every datagram and message too.
	Overhear func(*packet.Payload)
}

// Output takes each message in turn, and then the verdict.
type Output interface {
	Message(*verdict.Message)
	Close(*verdict.Summary) error
}

// mayBeSignalling tells by the start of a payload. A frame of the air link may always hold some.
func mayBeSignalling(p *packet.Payload) bool {
	if p.Transport == packet.UDP {
		return lteair.IsFramed(p.Data) || air.IsUMTSFrame(p.Data) || isGSMTAP(p)
	}
	return true
}

// Run reads a capture once, or several twice, and holds a bounded amount of them in memory.
func Run(ctx context.Context, inputs []packet.Input, o Options, outputs ...Output) (*verdict.Summary, error) {
	var narrator *story.Narrator
	ledger := verdict.NewLedger(func(m *verdict.Message) {
		narrator.Tell(m)
		for _, out := range outputs {
			out.Message(m)
		}
	})
	eutran := lte.New(ledger, o.Keys, lte.Options{Serving: o.Serving, Names: o.Names})
	utran := umts.New(ledger, o.Keys, o.Names)
	eutran.UMTS, utran.LTE = utran, eutran
	o.Keys.ForgetCarried()
	behind := core.New(ledger, o.Keys, o.Names)
	narrator, ledger.Observe = story.New(ledger), behind.Observe
	phones := newPhones(ledger, eutran, utran)
	inputs, twins := align(ctx, slices.Clone(inputs), o.MaxFrames), newTwins(len(inputs))
	for i := range inputs {
		inputs[i].Skip = ledger.Skip
	}
	files, err := packet.Read(ctx, inputs, o.MaxFrames, func(p *packet.Payload) {
		if twins.isSecond(p) {
			return
		}
		taken := behind.Take(p)
		if p.Cut {
			if !taken && mayBeSignalling(p) {
				ledger.Unread(p.Frame, "a message is cut short, as by the capture's snapshot length")
			} else if !taken {
				ledger.Skip(p.Frame, skippedAs(p))
			}
			return
		}
		if phones.take(p) {
			return
		}
		if !taken && !eutran.Take(p) && !utran.Take(p) {
			ledger.Skip(p.Frame, skippedAs(p))
		}
		if o.Overhear != nil {
			o.Overhear(p)
		}
	})
	if err != nil {
		return nil, err
	}
	if err := o.Keys.Err(); err != nil {
		return nil, err
	}
	eutran.Close()
	utran.Close()
	ledger.Flush()
	narrator.Close(files)
	behind.Close(files)
	summary := ledger.Close(files)
	for _, out := range outputs {
		if err := out.Close(summary); err != nil {
			return nil, err
		}
	}
	return summary, nil
}
