package s6adiam

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// ask sends a request, and gives done the value that read makes of the answer.
func ask[T any](c *Client, r *call, read func(diameter.Reader) T, done func(T, error)) {
	r.done = func(answer *diameter.Message, err error) {
		var none T
		if err != nil {
			done(none, err)
		} else if value := read(answer.Reader); answer.Err() != nil {
			done(none, fmt.Errorf("%w: its answer is faulty: %w", s6a.ErrUnavailable, answer.Err()))
		} else {
			done(value, nil)
		}
	}
	c.route(r)
}

func (c *Client) authenticationCall(req s6a.AuthenticationRequest, requested diameter.Attribute) *call {
	members := []diameter.AVP{requestedVectors.Number(1), immediateResponse.Number(1)}
	if req.Resync != nil {
		members = append(members, resynchronisation.Bytes(slices.Concat(req.Resync.RAND[:], req.Resync.AUTS[:])))
	}
	return c.newCall(authenticationInfo, req.Kind, req.IMSI, requested.Group(members...), plmnAVP(req.Serving))
}

func xresIn(v diameter.Reader) aka.RES {
	res, err := aka.RESFromBytes(v.Bytes(xres))
	v.Check(xres, err == nil)
	return res
}

// AuthenticationInfo implements s6a.HSS.
func (c *Client) AuthenticationInfo(req s6a.AuthenticationRequest, done func(aka.Vector, error)) {
	ask(c, c.authenticationCall(req, requestedEUTRAN), func(r diameter.Reader) aka.Vector {
		v := r.Group(vectors).Group(eutranVector)
		return aka.Vector{
			RAND: aka.RAND(v.Fixed(rand, 16)), XRES: xresIn(v), AUTN: aka.AUTN(v.Fixed(autn, 16)),
			KASME: security.NewKASME([32]byte(v.Fixed(kasme, 32))),
		}
	}, done)
}

// Quintet implements s6a.HSS.
func (c *Client) Quintet(req s6a.AuthenticationRequest, done func(aka.Quintet, error)) {
	ask(c, c.authenticationCall(req, requestedUTRAN), func(r diameter.Reader) aka.Quintet {
		v := r.Group(vectors).Group(utranVector)
		return aka.Quintet{
			RAND: aka.RAND(v.Fixed(rand, 16)), XRES: xresIn(v), AUTN: aka.AUTN(v.Fixed(autn, 16)),
			CK: security.NewCK([16]byte(v.Fixed(confidentialityKey, 16))), IK: security.NewIK([16]byte(v.Fixed(integrityKey, 16))),
		}
	}, done)
}

// UpdateLocation implements s6a.HSS.
func (c *Client) UpdateLocation(req s6a.UpdateLocationRequest, done func(s6a.Subscription, error)) {
	var terminal diameter.AVP
	if id := string(req.IMEISV); len(id) == 16 {
		terminal = terminalInformation.Group(imei.Text(id[:14]), softwareVersion.Text(id[14:]))
	}
	rat := uint32(ratUTRAN)
	if req.Kind == s6a.MME {
		rat = ratEUTRAN
	}
	flags := flag(req.Kind == s6a.MME, fromMME) | flag(req.InitialAttach, initialAttach) | flag(req.SingleRegistration, singleRegistration)
	update := c.newCall(updateLocation, req.Kind, req.IMSI, diameter.If(req.Kind == s6a.MME, featuresAVP()), terminal, ratType.Number(rat), ulrFlags.Number(flags), plmnAVP(req.Serving))
	ask(c, update, func(r diameter.Reader) s6a.Subscription {
		r.Need(subscriptionData)
		data := r.Group(subscriptionData)
		s := subscriptionIn(data, s6a.Subscription{})
		if req.Kind != s6a.MSC && s.Check(req.Kind, req.IMSI, req.Serving) == nil { // one who is not served needs no APN
			data.Need(ambr, apnProfile)
		}
		return s
	}, done)
}

// Purge implements s6a.HSS.
func (c *Client) Purge(req s6a.PurgeRequest, done func(error)) {
	flags := purFlags.Number(flag(req.Kind == s6a.MME, purgedInMME) | flag(req.Kind != s6a.MME, purgedInSGSN))
	r := c.newCall(purgeUE, req.Kind, req.IMSI, flags)
	r.done = func(_ *diameter.Message, err error) { done(err) }
	delete(c.homes, req.IMSI)
	c.route(r)
}
