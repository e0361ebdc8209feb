package message

import (
	"slices"

	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// Path is a place in a node, and the messages that pass it.
type Path struct {
	codec
	at  intercept.Place
	way Way
	// takesOctets says that a rule may pass a []byte there.
	takesOctets bool
	// sealed is where a message comes once it has NAS protection, if it gets any.
	sealed intercept.Place
}

func sent(c codec, at intercept.Place) Path {
	return Path{codec: c, at: at, way: Sent, takesOctets: c.encode != nil}
}

func received(c codec, at intercept.Place) Path { return Path{codec: c, at: at, way: Received} }

func epsPaths(out, in nas.Direction) []Path {
	protected := sent(epsCodec(out), intercept.NASSent)
	protected.sealed = intercept.NASSealed
	return []Path{protected, received(epsCodec(in), intercept.NASAdmitted)}
}

func s1Paths() []Path {
	return []Path{sent(s1apCodec(), intercept.S1APSent), received(s1apCodec(), intercept.S1APReceived)}
}

// Each kind of node has a function of its own, so that a daemon links only its own codecs.

// UE returns the paths of a UE.
func UE() []Path {
	return append(epsPaths(nas.Uplink, nas.Downlink), sent(umtsCodec(nas.Uplink), intercept.NASSent))
}

// ENB returns the paths of an eNB.
func ENB() []Path {
	return append(s1Paths(), sent(x2apCodec(), intercept.X2APSent), received(x2apCodec(), intercept.X2APReceived))
}

// RNC returns the paths of an RNC.
func RNC() []Path { return []Path{sent(ranapCodec(), intercept.RANAPSent)} }

// MME returns the paths of an MME.
func MME() []Path {
	return slices.Concat(epsPaths(nas.Downlink, nas.Uplink), s1Paths(), Gateway(), HSS())
}

// MSC returns the paths of an MSC.
func MSC() []Path {
	return slices.Concat([]Path{sent(umtsCodec(nas.Downlink), intercept.NASSent)}, RNC(), HSS())
}

// SGSN returns the paths of an SGSN.
func SGSN() []Path { return append(MSC(), Gateway()...) }

// Gateway returns the paths of a gateway.
func Gateway() []Path {
	return []Path{sent(gtpCodec(), intercept.GTPSent), received(gtpCodec(), intercept.GTPReceived)}
}

// HSS returns the paths of an HSS.
func HSS() []Path {
	return []Path{sent(diameterCodec(), intercept.DiameterSent), received(diameterCodec(), intercept.DiameterReceived)}
}

// Of returns the paths of a kind of daemon, or nil if it lacks the command.
func Of(kind string) []Path {
	paths := map[string]func() []Path{"ue": UE, "enb": ENB, "rnc": RNC, "mme": MME, "msc": MSC, "sgsn": SGSN, "gw": Gateway, "hss": HSS}[kind]
	if paths == nil {
		return nil
	}
	return paths()
}
