package ue

import "github.com/keyhop/keyhop/security/termination"

// ReleaseCodes returns what the first UE was given on its UMTS connection. Whoever
// owns a handset can read them out of it, as the lab's intruder does.
func (n *Node) ReleaseCodes() []termination.MaskCode {
	if s, ok := n.ues[0].system().(*umtsSystem); ok {
		return s.terminal.ReleaseCodes()
	}
	return nil
}
