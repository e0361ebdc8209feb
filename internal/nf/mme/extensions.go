package mme

import (
	"errors"
	"log/slog"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/termination"
)

// extensions returns the extensions that the MME runs, and so wants each eNB to run.
func (c Config) extensions() extension.Set {
	return extension.CellBound.If(c.NextHop == nexthop.CellBound) | extension.DetachAuth.If(c.TerminationAuth != termination.Off)
}

// awaitAnnouncement gives an eNB time after S1 Setup to say which extensions it runs.
func (e *enb) awaitAnnouncement() {
	e.extensions = e.m.extensions.Add(slog.Any("enb", e.key.id))
	e.extensions.Await(e.m.cfg.extensions(), func() {
		e.forget(errors.New("the eNB lacks a guard, and fallback is refuse"))
		e.association.Abort()
	})
}

// announced answers an eNB's announcement with the MME's own.
func (e *enb) announced(msg *s1ap.PrivateMessage) {
	runs, ok := extension.FromS1AP(msg)
	if !ok {
		e.unsupported(msg)
		return
	}
	e.send(e.m.cfg.extensions().S1AP())
	e.extensions.Announce(runs)
}
