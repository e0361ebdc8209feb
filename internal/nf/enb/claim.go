package enb

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/mechanism/cellbound"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/procedure"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/nexthop"
)

// These commands send the configured MME path switches that no handover calls
// for, so that its checks can be seen to work.

func (e *ENB) repeatPathSwitch(p oneUE, done func(error)) {
	u, err := e.findUE(p)
	if err == nil && u.lastSwitch == nil {
		err = errors.New("this eNB has sent no path switch for the UE")
	}
	if err != nil {
		done(err)
		return
	}
	u.submit(new(job).define(u, done, func() procedure.Outcome { return u.askPathSwitch(u.lastSwitch, u.pathSwitched, fail) }))
}

type claimParams struct {
	MMEUEID *s1ap.MMEUES1APID `yaml:"mme-ue-id" help:"the UE's MME UE S1AP ID"`
}

// claim succeeds if the MME hands over the UE's default bearer.
func (e *ENB) claim(p claimParams, done func(error)) {
	const defaultBearer = 5
	if p.MMEUEID == nil { // a scenario must not take this for the MME's refusal
		done(node.Usage(errors.New("give mme-ue-id=N")))
		return
	}
	m := find(e.mmes, func(m *mme) bool { return m.ready })
	var u *ue
	if m != nil {
		u = e.newUE(e.cells[0])
	}
	if u == nil {
		done(node.Usage(errors.New("nothing was claimed: the eNB needs S1 and room for a UE")))
		return
	}
	u.mme, u.mmeID = m, *p.MMEUEID
	u.capabilities = security.Capabilities{Ciphering: security.SetOf(e.cfg.Ciphering...), Integrity: security.SetOf(e.cfg.Integrity...)}
	request := u.pathSwitchRequest()
	request.ERABToBeSwitchedDLList = s1ap.ERABToBeSwitchedDLList{{ERABID: defaultBearer, TransportLayerAddress: e.transportAddress(), GTPTEID: s1.TEID(1)}}
	if m.extensions.Has(extension.CellBound) {
		guess := nexthop.Proof{Cell: u.cell.Cell}
		_, _ = e.env.Rand.Read(guess.Token[:]) // it never fails
		request.Extra = cellbound.Info{Proof: &guess}.Extra()
	}

	taken := func(*s1ap.PathSwitchRequestAcknowledge) procedure.Outcome {
		e.env.Log.Warn("path-taken", "mme_ue_id", u.mmeID, "cause", "the MME switched the path of a UE that is not here")
		return procedure.Next()
	}
	u.jobs.AddFirst(new(job).define(u, func(err error) {
		if err != nil {
			err = fmt.Errorf("the MME refused: %w", err)
		}
		done(err)
		u.drop(causeUnspecified)
	}, func() procedure.Outcome { return u.askPathSwitch(request, taken, fail) }))
	u.jobs.RunNext()
}
