package node

import "maps"

// Discard names why input was dropped. Both parts are constants, never text
// from a peer, as they label a metric.
type Discard struct{ Layer, Reason string }

// Outcome names how a procedure ended, under the same rule.
type Outcome struct{ Procedure, Result string }

type counts struct {
	discards map[Discard]uint64
	outcomes map[Outcome]uint64
}

// Discard counts dropped input and logs the event "discarded".
func (e *Env) Discard(layer, reason string, attrs ...any) {
	if e.discards == nil {
		e.discards = map[Discard]uint64{}
	}
	e.discards[Discard{layer, reason}]++
	Subject[string]{Log: e.Log, Key: "layer", Value: layer}.Warn("discarded", append([]any{"reason", reason}, attrs...)...)
}

// Count counts the end of a procedure, such as ("attach", "success").
func (e *Env) Count(procedure, result string) {
	if e.outcomes == nil {
		e.outcomes = map[Outcome]uint64{}
	}
	e.outcomes[Outcome{procedure, result}]++
}

// Discards returns a copy of the counts of dropped input.
func (e *Env) Discards() map[Discard]uint64 { return maps.Clone(e.discards) }

// Outcomes returns a copy of the counts of ended procedures.
func (e *Env) Outcomes() map[Outcome]uint64 { return maps.Clone(e.outcomes) }
