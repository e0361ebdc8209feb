package check

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/tester"
)

// probe is an attach and a detach that show what the MME makes of a subscriber.
type probe struct {
	tester.Subscriber
	*tester.Script
	answered, known, attached bool
}

func (r *runner) probe(e *tester.ENB, s tester.Subscriber) *probe {
	p := &probe{Subscriber: s}
	p.Script = r.errand(func() {
		u := r.newUE(e, s)
		u.Open(u.AttachRequest())
		answer := u.Follow(&eps.AuthenticationRequest{}, &eps.AttachReject{}, &eps.AuthenticationReject{}, &s1ap.UEContextReleaseCommand{},
			&eps.SecurityModeCommand{}, &s1ap.InitialContextSetupRequest{}) // An MME that leaves the challenge out is for the cases to judge.
		p.answered = true
		switch answer := answer.(type) {
		case *s1ap.UEContextReleaseCommand:
			u.ConfirmRelease(answer)
			r.n.Fatalf("got %s", tester.Describe(answer))
		case *eps.AttachReject, *eps.AuthenticationReject:
			u.Disconnect()
			r.n.Fatalf("got %s", tester.Describe(answer))
		case *eps.AuthenticationRequest:
			u.Serve(answer) // It fails if the network has other keys.
			p.known = true
		default:
			p.known = true
			u.Serve(answer)
		}
		r.n.Cleanup(func() { r.attached[s.IMSI] = r.attached[s.IMSI] && (u.Attached || p.attached) })
		r.attached[s.IMSI] = true
		_, bearer := u.CompleteAttach()
		r.defaultAPNs[s.IMSI], p.attached = bearer.APN.NetworkID(), true
		r.detach(u)
	})
	return p
}

// attachesAtOnce is how many the run's own errands may have in flight.
func (r *runner) attachesAtOnce() int { return min(cmp.Or(r.Parallel, probesAtOnce), probesAtOnce) }

// findSubscribers fills the pool with up to want of the subscribers, in their order. It takes those that
// attach, or if none does, those that the MME challenges, so that the cases can show what is wrong.
func (r *runner) findSubscribers(want int) {
	var known, attached []tester.Subscriber
	var unknown, unattached error
	e, untried, misses := r.sharedENB(r.TACs[0]), r.Subscribers[:min(len(r.Subscribers), MaxSubscribers)], 0
	for len(known) < want && len(untried) > 0 && r.ctx.Err() == nil {
		var wave []*probe
		for _, s := range untried[:min(len(untried), r.attachesAtOnce(), want-len(known)+misses)] {
			wave = append(wave, r.probe(e, s))
		}
		untried = untried[len(wave):]
		answered := false
		for _, p := range wave {
			err := fmt.Errorf("%s: %w", p.IMSI, cmp.Or(p.Wait(), errors.New("it attached")))
			answered = answered || p.answered
			switch {
			case p.attached:
				known, attached, misses = append(known, p.Subscriber), append(attached, p.Subscriber), 0
			case p.known:
				known, unattached, misses = append(known, p.Subscriber), cmp.Or(unattached, err), 0
			default:
				unknown = cmp.Or(unknown, err)
				misses++
			}
		}
		// A refusal is quick, so a search that has found nothing goes on. Silence is not.
		if misses >= probesAtOnce && len(known) > 0 || !answered && misses > 1 {
			break
		}
	}
	switch {
	case len(attached) > 0:
		r.pool = attached
	case len(known) > 0:
		r.pool, r.problem = known, fmt.Sprint("the MME attaches none of the subscribers; ", unattached)
	case r.ctx.Err() == nil:
		r.n.Fatalf("the MME knows none of the subscribers in tracking area %d (%v); give its own with --imsi, --k and --opc or with --csv, or add those of --export to its HSS",
			r.TACs[0], unknown)
	}
}

// surveySecondArea returns why the cases cannot use a second tracking area, or "".
func (r *runner) surveySecondArea() string {
	if len(r.TACs) < 2 {
		return "it needs " + SecondTAC.Flags()[0]
	}
	err := r.errand(func() {
		if p := r.probe(r.sharedENB(r.TACs[1]), r.pool[0]); p.Wait() != nil && !p.attached {
			r.n.Must(p.Err())
		}
	}).Wait()
	if err != nil {
		return fmt.Sprintf("it needs a second tracking area, and no UE can attach in area %d: %v", r.TACs[1], err)
	}
	return ""
}
