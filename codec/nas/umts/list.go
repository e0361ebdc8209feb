package umts

import "github.com/keyhop/keyhop/codec/nas"

// Messages returns an empty message of each type that travels in a direction.
func Messages(dir nas.Direction) (all []Message) {
	for _, k := range kinds[dir] {
		if k != nil {
			all = append(all, k.New())
		}
	}
	return all
}
