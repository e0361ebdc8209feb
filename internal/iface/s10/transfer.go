package s10

import (
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/interrat"
)

// enterprise marks the Private Extension (8.67). It is the number that RFC 5612 sets aside for examples.
const enterprise = 32473

func transferIE(t interrat.Transfer) gtpv2.IE {
	value := t.Bytes()
	return gtpv2.IEPrivate.New(0, gtpv2.Private{Enterprise: enterprise, Value: value}).If(value != nil)
}

func readTransfer(r gtpv2.Reader) interrat.Transfer {
	if p, ok := gtpv2.IEPrivate.Get(r, 0); ok && p.Enterprise == enterprise {
		return interrat.ParseTransfer(p.Value)
	}
	return interrat.Transfer{}
}

// nextHopIE is the second Private Extension of a message. info may be nil.
func nextHopIE(info *cellbound.Info) gtpv2.IE {
	if info == nil {
		return gtpv2.IE{}
	}
	return gtpv2.IEPrivate.New(1, gtpv2.Private{Enterprise: enterprise, Value: info.Bytes()})
}

func readNextHop(r gtpv2.Reader) *cellbound.Info {
	p, _ := gtpv2.IEPrivate.Get(r, 1)
	if info, ok := cellbound.Parse(p.Value); ok && p.Enterprise == enterprise {
		return &info
	}
	return nil
}

func signatureIE(s *interrat.Signature) gtpv2.IE {
	if s == nil {
		return gtpv2.IE{}
	}
	return gtpv2.IEPTMSISignature.New(0, uint32(s[0])<<16|uint32(s[1])<<8|uint32(s[2]))
}

func readSignature(r gtpv2.Reader) *interrat.Signature {
	if n, ok := gtpv2.IEPTMSISignature.Get(r, 0); ok {
		return &interrat.Signature{byte(n >> 16), byte(n >> 8), byte(n)}
	}
	return nil
}
