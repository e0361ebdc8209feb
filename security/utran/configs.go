package utran

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keyhop/keyhop/security"
)

var (
	// ErrStartUsed means that a START would bring back COUNTs that its key has
	// been through. It takes a higher START, or new keys.
	ErrStartUsed = errors.New("START is not above the COUNTs already used under this key")
	// ErrUnsettled means a new configuration while the last is not settled.
	ErrUnsettled = errors.New("the last change of configuration is not settled")
	// ErrSettled means that there is no second configuration to act on.
	ErrSettled = errors.New("no change of configuration is under way")
)

// RB is a radio bearer identity. 0 to 4 are the signalling radio bearers.
type RB uint8

// Which names one of the configurations that are side by side. When there is
// only one, it is New.
type Which uint8

// The configurations.
const (
	New Which = iota
	Old
)

func (w Which) String() string {
	if w == New {
		return "new"
	}
	return "old"
}

// never is the activation time of a configuration that has none yet.
const never = math.MaxInt64

// lane is one direction of one bearer. A position is a sequence number that does
// not wrap.
type lane struct {
	next int64             // the position after the highest so far
	from [maxConfigs]int64 // where each configuration begins, newest first
}

// firstFrom returns the first position from floor on that has sequence number sn.
func firstFrom(floor, sn, period int64) int64 { return floor + (sn-floor)&(period-1) }

type config[A any] struct {
	algorithm A
	key       security.Fingerprint
	start     [2]Start // by direction; only an RLC reset makes them differ
	end       Start    // where its COUNTs run out
}

// count returns the COUNT at a position, for a configuration that begins at from:
// there the HFN is START followed by zeros (TS 25.331 8.5.8).
func (c *config[A]) count(d security.Direction, position, from, period int64) (security.Count, bool) {
	count := int64(c.start[d])<<startShift + position - from&^(period-1)
	return security.Count(count), count >= 0 && count < int64(c.end)<<startShift
}

// usage is how far a key has got, as the lowest START that is above it.
type usage struct {
	key   security.Fingerprint
	seen  Start // for the START calculation
	spent Start // the same without what anyone could have forged
}

// configs is what integrity and ciphering share: the configurations, newest
// first, and the steps between them.
type configs[A any] struct {
	list                [maxConfigs]config[A]
	used                [maxKeys]usage // latest first
	held                uint8
	unsettled, reverted bool
}

// inUse returns the index of the newest configuration that is not set aside.
func (s *configs[A]) inUse() int {
	if s.reverted {
		return 1
	}
	return 0
}

// due returns the index of the configuration for a position.
func (s *configs[A]) due(l *lane, position int64) int {
	i := s.inUse()
	for i < int(s.held)-1 && position < l.from[i] {
		i++
	}
	return i
}

func (s *configs[A]) push(algorithm A, key security.Fingerprint, start Start, lanes []lane) error {
	if s.unsettled {
		return ErrUnsettled
	}
	if err := s.checkStart(key, start); err != nil {
		return err
	}
	if s.held > 0 && s.list[0].key == key {
		// After a Revert, the old one must not run into the new one's COUNTs.
		s.list[0].end = min(s.list[0].end, start)
	}
	copy(s.list[1:], s.list[:])
	s.list[0] = config[A]{algorithm, key, [2]Start{start, start}, MaxStart + 1}
	s.held, s.unsettled = min(s.held+1, maxConfigs), true
	for i := range lanes {
		from := &lanes[i].from
		copy(from[1:], from[:])
		from[0] = never
	}
	s.remember(key)
	return nil
}

func (s *configs[A]) checkStart(key security.Fingerprint, start Start) error {
	if start > MaxStart {
		return fmt.Errorf("START %d has more than 20 bits", start)
	}
	if u := s.usage(key); u != nil && start < u.spent {
		return fmt.Errorf("%w: it is %d, and must be at least %d", ErrStartUsed, start, u.spent)
	}
	return nil
}

func (s *configs[A]) revert(reverted bool) error {
	if !s.unsettled {
		return ErrSettled
	}
	s.reverted = reverted
	return nil
}

func (s *configs[A]) settle(lanes []lane) {
	for i := range lanes {
		l := &lanes[i]
		if s.reverted {
			copy(l.from[:], l.from[1:])
		} else if l.from[0] == never {
			l.from[0] = l.next
		}
	}
	if s.reverted {
		copy(s.list[:], s.list[1:])
		s.held--
		s.list[s.held] = config[A]{}
	}
	s.unsettled, s.reverted = false, false
}

func (s *configs[A]) usage(key security.Fingerprint) *usage {
	for i := range s.used {
		if s.used[i].key == key {
			return &s.used[i]
		}
	}
	return nil
}

// remember makes room for a key, in place of the oldest that no configuration has.
func (s *configs[A]) remember(key security.Fingerprint) {
	if s.usage(key) != nil {
		return
	}
	i := maxKeys - 1
	inList := func(c config[A]) bool { return c.key == s.used[i].key }
	for s.used[i] != (usage{}) && slices.ContainsFunc(s.list[:s.held], inList) {
		i--
	}
	copy(s.used[1:], s.used[:i])
	s.used[0] = usage{key: key}
}

func (s *configs[A]) note(key security.Fingerprint, count security.Count, genuine bool) {
	u, above := s.usage(key), Start(count>>startShift)+1
	u.seen = max(u.seen, above)
	if genuine {
		u.spent = max(u.spent, above)
	}
}

func (s *configs[A]) nextStart(key security.Fingerprint) Start {
	if u := s.usage(key); u != nil && u.seen > 0 {
		return min(u.seen+1, MaxStart)
	}
	return 0
}
