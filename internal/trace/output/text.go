// Package output writes a trace as it goes: a ladder for a terminal, JSON, and a
// deciphered capture.
package output

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// printable keeps text from the wire from driving a terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, s)
}

// keyMembers matches the JSON members that hold a key, or octets that may: private
// IEs, and containers between nodes that did not decode.
var keyMembers = regexp.MustCompile(`(?i)"([\w-]*(?:key(?:-eNodeB-star)?|nextHopParameter|TransparentContainer[\w-]*|rRC-Context|rRC-Container)|value|ck|ik|kasme|nh|hex|later|container)":"[0-9a-f]{32,}"`)

// Fields returns a layer's JSON, or nil. It hides keys unless they are asked for.
func Fields(l verdict.Layer, showKeys bool) []byte {
	if l.Fields == nil {
		return nil
	}
	if showKeys {
		return l.Fields()
	}
	return keyMembers.ReplaceAll(l.Fields(), []byte(`"$1":"[hidden]"`))
}

// Plural gives a number with its noun.
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Name is what a UE is called.
func Name(u *verdict.UE) string {
	switch u = u.Resolve(); {
	case u.IMSI != "":
		return "IMSI " + string(u.IMSI)
	case u.Temporary != "":
		return u.Temporary
	}
	return fmt.Sprint("UE ", u.ID)
}

// Headline is the verdict on the procedures, and then that on the checks.
func Headline(s *verdict.Summary) string {
	return strings.TrimSpace(ProceduresHeadline(s) + " " + ChecksHeadline(s))
}

// ChecksHeadline is the verdict on the checks in a sentence.
func ChecksHeadline(s *verdict.Summary) string {
	switch outcome := s.Outcome(); {
	case outcome == verdict.SomeFailed:
		return Plural(s.Failed, "check") + " failed."
	case outcome == verdict.AllVerified && slices.ContainsFunc(s.Files, func(f packet.File) bool { return len(f.Faults) > 0 }):
		return "What could be read verified."
	case outcome == verdict.AllVerified && s.Tally.Failed > 0:
		return "No check failed."
	case outcome == verdict.AllVerified && s.Unchecked == 0:
		return "Everything protected verified."
	case outcome == verdict.AllVerified:
		return fmt.Sprintf("Everything verified, but for %s that nothing rests on.", Plural(s.Unchecked, "check"))
	case s.Messages == 0 && s.Unchecked == 0 && (len(s.Skipped) > 0 || slices.ContainsFunc(s.Files, func(f packet.File) bool { return len(f.Faults) > 0 })):
		return "Nothing was checked: what the capture holds was skipped, or could not be read."
	case s.Messages == 0 && s.Unchecked == 0:
		return "No LTE or UMTS signalling was found."
	case s.Verified > 0 && s.Unchecked == s.Excused:
		return "The network has the keys given, but no SIM answered its challenge."
	case s.Unchecked == 0:
		return "The capture has nothing protected to check."
	}
	if s.Tally.Failed > 0 {
		return Plural(s.Unchecked, "check") + " could not be made."
	}
	return fmt.Sprintf("Nothing failed, but %s could not be made.", Plural(s.Unchecked, "check"))
}

// describe gives a check in a few words.
func describe(c verdict.Check) string {
	text := c.Name
	if c.Count != nil && c.Name != "COUNT" {
		text += " COUNT"
	}
	if c.Count != nil {
		text += fmt.Sprint(" ", *c.Count)
	}
	if c.Status == verdict.Failed && c.Expected != "" && c.Expected != c.Received {
		text += fmt.Sprintf(" is %s, not %s", c.Received, c.Expected)
	}
	return text
}
