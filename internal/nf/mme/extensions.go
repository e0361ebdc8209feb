package mme

import (
	"errors"
	"log/slog"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/mechanism/extension"
	"github.com/keyhop/keyhop/security/nexthop"
	"github.com/keyhop/keyhop/security/termination"
)

// extensions returns those that the MME runs, and so wants of each eNB.
func (c Config) extensions() extension.Set {
	return extension.CellBound.If(c.NextHop == nexthop.CellBound) | extension.DetachAuth.If(c.TerminationAuth != termination.Off)
}

// awaitAnnouncement follows S1 Setup.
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
