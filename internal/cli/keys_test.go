package cli

import (
	"testing"

	"github.com/keyhop/keyhop/internal/host/command"
)

func TestKeysOfTestSet1(t *testing.T) { // TS 35.208 4.3.1
	const line = "keys --k " + subK + " --op cdc202d5123e20f62b6d676ac72cb318 --rand 23553cbe9637a89d218ae64dae47bf35"
	runLine(t, line+" --sqn ff9bb4d0b607 --amf b9b9", command.OK, subOPc, "4a9ffac354dfafb3", "a54211d5e3ba50bf", "b40ba9a3c58b2a05bbf0d987b21bf8cb", "aa689c648370")
	runLine(t, line+" --autn 55f328b43577b9b94a9ffac354dfafb3 --json", command.OK, `"sqn": "ff9bb4d0b607"`, `"k_rrc_int"`)
	runLine(t, line+" --autn 55f328b43577b9b94a9ffac354dfafb4", command.Failed, "does not hold")
	runLine(t, line, command.BadUsage, "--sqn")
	runLine(t, line+" --sqn 1 --op zz", command.BadUsage, "--op: digit 1")
	runLine(t, line+"00 --sqn 1", command.BadUsage, "--rand must have 32 hex digits")
	runLine(t, line+" --sqn 1 --plmn 1", command.BadUsage, "--plmn")
}

func TestKeysAgreeWithSrsRAN(t *testing.T) {
	keys, flags := inRecordedRun(t, "handover")
	vector := keys.Auth[0]
	runLine(t, "keys --plmn 001/01 --pci 6 --earfcn 3350 --rand "+vector.RAND+" --sqn "+vector.SQN+flags, command.OK,
		vector.AUTN, vector.KASME, keys.NASInt, keys.AS[0].KeNB, keys.AS[0].UPEnc, keys.AS[1].KeNB)
}
