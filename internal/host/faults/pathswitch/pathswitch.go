// Package pathswitch sends an eNB's own MME path switches that no handover calls
// for, so that the MME's checks can be seen to work. The eNB never sees the answers.
package pathswitch

import (
	"errors"
	"fmt"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/nf/enb"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/intercept"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

const answerTime = 4 * time.Second

type sender struct {
	env *node.Env
	enb *enb.ENB
	cfg enb.Config
}

// Commands returns repeat-path-switch and claim.
func Commands(env *node.Env, e *enb.ENB, cfg enb.Config) []node.Command {
	s := sender{env, e, cfg}
	return []node.Command{
		node.Action("repeat-path-switch", "Send a UE's last Path Switch Request again", s.repeat),
		node.Action("claim", "Ask the MME for the traffic of a UE that is not here", s.claim),
	}
}

type repeatParams struct {
	RNTI ident.CRNTI `yaml:"rnti" help:"the UE, if there are several"`
}

func (s sender) repeat(p repeatParams, done func(error)) {
	request, link, err := s.enb.LastPathSwitch(p.RNTI)
	if err != nil {
		done(err)
		return
	}
	s.ask(link, request, done)
}

type claimParams struct {
	MMEUEID *s1ap.MMEUES1APID `yaml:"mme-ue-id" help:"the UE's MME UE S1AP ID"`
}

// claim succeeds if the MME hands over the UE's default bearer.
func (s sender) claim(p claimParams, done func(error)) {
	const defaultBearer = 5
	if p.MMEUEID == nil { // A scenario must not take this for the MME's refusal.
		done(node.Usage(errors.New("give mme-ue-id=N")))
		return
	}
	link, ok := s.enb.SpareS1Connection()
	if !ok {
		done(node.Usage(errors.New("nothing was claimed: the eNB needs S1")))
		return
	}
	request := &s1ap.PathSwitchRequest{
		ENBUES1APID: link.ID, SourceMMEUES1APID: *p.MMEUEID, EUTRANCGI: s1.ECGI(link.ECGI), TAI: s1.TAI(link.TAI),
		UESecurityCapabilities: s1.Capabilities(security.Capabilities{Ciphering: security.SetOf(s.cfg.Ciphering...), Integrity: security.SetOf(s.cfg.Integrity...)}),
		ERABToBeSwitchedDLList: s1ap.ERABToBeSwitchedDLList{{ERABID: defaultBearer, TransportLayerAddress: s1.Address(s.cfg.Address), GTPTEID: s1.TEID(1)}},
	}
	if link.CellBound {
		guess := nexthop.Proof{Cell: link.Cell}
		_, _ = s.env.Rand.Read(guess.Token[:]) // It never fails.
		request.Extra = cellbound.Info{Proof: &guess}.Extra()
	}
	s.ask(link, request, func(err error) {
		if err != nil {
			done(fmt.Errorf("the MME refused: %w", err))
			return
		}
		s.env.Log.Warn("path-taken", "mme_ue_id", *p.MMEUEID, "cause", "the MME switched the path of a UE that is not here")
		done(nil)
	})
}

// ask sends a request, and takes its answer out of what the eNB receives. No answer
// counts as a refusal with an unspecified cause.
func (s sender) ask(link enb.S1Connection, request *s1ap.PathSwitchRequest, done func(error)) {
	var armed intercept.Armed
	var timer *loop.Timer
	end := func(err error) {
		armed.Disarm()
		timer.Stop()
		done(err)
	}
	refused := func(cause s1ap.Cause) { end(s1.CauseError(cause)) }
	timer = s.env.Loop.After(answerTime, func() { refused(s1.RadioCause(s1ap.CauseRadioNetworkUnspecified)) })
	armed = s.env.Intercept.Arm(intercept.S1APReceived, func(message any, pass func(any)) {
		if m, ok := message.(*s1ap.PathSwitchRequestAcknowledge); ok && m.ENBUES1APID == link.ID {
			end(nil)
		} else if m, ok := message.(*s1ap.PathSwitchRequestFailure); ok && m.ENBUES1APID == link.ID {
			refused(m.Cause)
		} else {
			pass(message)
		}
	})
	link.Send(request)
}
