package lab

import (
	"errors"
	"io"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
	airlink "github.com/keyhop/keyhop/transport/air"
	"github.com/keyhop/keyhop/transport/capture"
)

// Wireshark 4.0 learns a UEId's algorithms only from a security mode procedure,
// and the new C-RNTI of a handover has none. So the finished capture gets a
// made-up one before that C-RNTI's first frame, on an interface of its own.
const hintInterface = "wireshark-hint"

// addHints rewrites the capture, if any keys were inherited.
func (l *Lab) addHints() error {
	keys, err := l.enbKeys()
	inherited := inheritedAlgorithms(keys)
	if err != nil || len(inherited) == 0 {
		return err
	}
	original, err := l.Folder.root.Open(CaptureFile)
	if err != nil {
		return err
	}
	defer original.Close()
	rewritten, err := l.Folder.create(hintedFile, private)
	if err != nil {
		return err
	}
	if err := errors.Join(copyWithHints(rewritten, original, inherited), rewritten.Close()); err != nil {
		return errors.Join(err, l.Folder.root.Remove(hintedFile))
	}
	return l.Folder.root.Rename(hintedFile, CaptureFile)
}

func inheritedAlgorithms(keys []keylog.Entry) map[ident.CRNTI]security.Algorithms {
	all := map[ident.CRNTI]security.Algorithms{}
	for _, e := range keys {
		a := all[e.RNTI]
		if e.Inherited && (a.Ciphering.UnmarshalText([]byte(e.Algorithm)) == nil || a.Integrity.UnmarshalText([]byte(e.Algorithm)) == nil) {
			all[e.RNTI] = a
		}
	}
	return all
}

func copyWithHints(out io.Writer, in io.Reader, pending map[ident.CRNTI]security.Algorithms) error {
	w, err := capture.NewWriter(out, air.link())
	if err != nil {
		return err
	}
	hints, nowhere := capture.NewRecorder(w, hintInterface), netip.AddrPortFrom(netip.IPv4Unspecified(), topology.FirstAirPort)
	for p, err := range capture.Packets(in) {
		if err != nil {
			return err
		}
		if rnti, ok := signallingRNTI(p); ok {
			if algorithms, first := pending[rnti]; first {
				delete(pending, rnti)
				command := &rrc.SecurityModeCommand{SecurityConfigSMC: lterrc.SecurityConfigSMC{SecurityAlgorithmConfig: rrc.Algorithms(algorithms)}}
				hints.UDP(p.Time, nowhere, nowhere, hint(rnti, airlink.Downlink, command))
				hints.UDP(p.Time, nowhere, nowhere, hint(rnti, airlink.Uplink, new(rrc.SecurityModeComplete)))
			}
		}
		_ = w.Write(p.Link, p.Time, p.Data) // Flush reports it
	}
	return w.Flush()
}

func signallingRNTI(p capture.Packet) (ident.CRNTI, bool) {
	if p.Link.Name != air.name {
		return 0, false
	}
	_, _, datagram, _ := p.UDP()
	f, err := airlink.ParseFrame(datagram)
	return f.RNTI, err == nil && f.Channel == airlink.SRB
}

// hint frames an unprotected RRC message on SRB1 for Wireshark's pdcp_lte_udp heuristic.
func hint(rnti ident.CRNTI, direction airlink.Direction, body per.Value) []byte {
	const (
		hasHeader, signallingPlane, noROHC                       = 0, 1, 0
		tagPayload, tagDirection, tagChannel, tagBearer, tagUEID = 1, 3, 4, 13, 14
		dcch, srb1, sequenceNumber                               = 1, 1, 0
	)
	message, _ := rrc.Encode(rrc.Message{Body: body}) // both bodies are whole
	return slices.Concat([]byte("pdcp-lte"), []byte{
		hasHeader, signallingPlane, noROHC, tagDirection, byte(direction), tagChannel, dcch,
		tagBearer, 0, srb1, tagUEID, byte(rnti >> 8), byte(rnti), tagPayload, sequenceNumber,
	}, message, make([]byte, len(security.MACI{})))
}
