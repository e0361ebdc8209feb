package hss

import (
	"context"
	"log/slog"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/internal/nf/hss/subscriber"
	"github.com/keyhop/keyhop/security/aka"
)

// challenge is a vector in the making.
type challenge struct {
	serving ident.PLMN
	resync  *s6a.Resync
	usimSQN aka.SQN // from AUTS
	kind    s6a.NodeKind
	utran   bool
	rand    aka.RAND
	vector  aka.Vector
	quintet aka.Quintet
}

// AuthenticationInfo implements s6a.HSS.
func (h *HSS) AuthenticationInfo(req s6a.AuthenticationRequest, done func(aka.Vector, error)) {
	h.challenge(req, false, func(c *challenge, err error) { done(c.vector, err) })
}

// Quintet implements s6a.HSS.
func (h *HSS) Quintet(req s6a.AuthenticationRequest, done func(aka.Quintet, error)) {
	h.challenge(req, true, func(c *challenge, err error) { done(c.quintet, err) })
}

func (h *HSS) challenge(req s6a.AuthenticationRequest, utran bool, done func(*challenge, error)) {
	c := &challenge{serving: req.Serving, kind: req.Kind, utran: utran}
	if req.Resync != nil {
		c.resync = new(*req.Resync)
	}
	_, _ = h.env.Rand.Read(c.rand[:]) // never fails
	h.submit(&request{imsi: req.IMSI, read: c.resync != nil, challenge: c, finish: func(r *request) {
		if r.err != nil {
			done(new(challenge), r.err)
			return
		}
		if c.resync != nil && r.result.SQN.SEQ()-c.usimSQN.SEQ() > aka.DefaultMaxJump {
			h.env.Log.Warn("sqn-too-far-ahead", "imsi", r.imsi, "sqn", r.result.SQN, "usim", c.usimSQN,
				"cause", "the USIM may refuse so large a jump, and a stored SQN never goes back; run keyhop sub rm --forget-sqn and add the subscriber again")
		}
		if h.env.Log.Enabled(context.Background(), slog.LevelDebug) {
			h.env.Log.Debug("vector-issued", "imsi", r.imsi, "sqn", r.result.SQN)
		}
		done(c, nil)
	}})
}

// resynchronise learns the USIM's SQN from an AUTS whose MAC-S holds (TS 33.102 6.3.5).
func (c *challenge) resynchronise(s *subscriber.Subscriber) error {
	functions, err := s.Functions()
	if err == nil {
		c.usimSQN, err = aka.RecoverSQN(functions, c.resync.RAND, c.resync.AUTS)
	}
	return err
}

// compute is given the subscriber with the SQN just issued.
func (c *challenge) compute(s *subscriber.Subscriber) error {
	functions, err := s.Functions()
	// Each SEQ is issued once. A slot for each kind of node lets them use their
	// vectors in any order (TS 33.102 C.3.4).
	switch sqn := s.SQN.WithIND(s.SQN.IND() + uint8(c.kind)); {
	case err != nil:
	case c.utran:
		c.quintet = aka.NewQuintet(functions, c.rand, sqn, s.AMF)
	default:
		c.vector = aka.NewVector(functions, c.rand, sqn, s.AMF, c.serving)
	}
	return err
}
