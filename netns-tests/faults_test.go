//go:build netns

package netns_test

import "testing"

// Each command ends as its event is logged, so the step is over before the lab has read the line.
func TestFailOnHoldsOfAStepThatEndsAtOnce(t *testing.T) {
	t.Parallel()
	const attached = "steps:\n- wait: ue attached\n"
	for text, want := range map[string]string{
		attached + "- {ctl: ue detach, fail-on: ue detached}":                       "ctl ue detach: ue logged detached",
		"fail-on: ue detached\n" + attached + "- ctl: ue detach\n- ctl: ue status":  "ctl ue detach: ue logged detached",
		attached + "- ctl: ue detach\n- {sleep: 0s, fail-on: ue detached}":          "sleep 0s: ue logged detached",
		attached + "- {repeat: 1, steps: [{ctl: ue detach}], fail-on: ue detached}": "ue logged detached",
	} {
		run(t, threeNodes+text).want(1, want)
	}
	run(t, threeNodes+attached+"- ctl: ue detach\n- {ctl: ue status, fail-on: ue attached}").passed()
}

func TestAFaultThatNeverHappensFailsTheRun(t *testing.T) {
	t.Parallel()
	const (
		lte  = threeNodes + "steps:\n- wait: ue attached\n"
		umts = "version: 1\nnodes: [sgsn, rnc, ue]\nsteps:\n- wait: ue attached\n"
		guti = "- ctl: mme reallocate-guti\n"
	)
	for name, test := range map[string]struct{ scenario, want string }{
		"downgrade downlink": {lte + "- ctl: enb tamper at=nas-down action=downgrade", "could never fire"},
		"downgrade RRC":      {lte + "- ctl: enb tamper at=rrc-down action=downgrade", "could never fire"},
		"downgrade at a ue":  {lte + "- ctl: ue tamper action=downgrade", "could never fire"},
		"downgrade in UMTS":  {umts + "- ctl: rnc tamper action=downgrade", "could never fire"},
		"no acks on RB1":     {umts + "- ctl: ue umts-fault rb=1 kind=acks", "could never fire"},
		"claim of nothing":   {lte + "- {ctl: enb claim, fails: true}", "give mme-ue-id"},

		"no attach follows": {lte + "- ctl: enb tamper at=nas-up action=downgrade\n" + guti, ":5: ctl enb tamper at=nas-up action=downgrade: it never fired"},
		"skipped too far":   {lte + "- ctl: ue tamper action=flip skip=99\n" + guti, "it never fired"},
		"only at the stop":  {lte + guti + "- ctl: enb tamper at=nas-up action=replay", "it never fired"},
		"begun":             {lte + guti + "- begin: enb TAMPER at=nas-down action=flip\n- finish: enb tamper", "it never fired"},
		"replaced": {
			lte + guti + "- ctl: enb tamper at=nas-down action=replay skip=9\n- ctl: enb tamper at=nas-down action=replay\n" + guti,
			"skip=9: it never fired",
		},
		"no such bearer": {umts + "- ctl: ue umts-fault rb=31\n- ctl: sgsn reallocate-tmsi\n- ctl: ue umts-fault clear=true", "rb=31: it never fired"},
		"UMTS tamper":    {umts + "- ctl: ue umts-tamper action=forge skip=99", "it never fired"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := run(t, test.scenario)
			r.want(1, test.want)
			if report := r.report(); len(report.Failures) != 1 {
				t.Errorf("the failures are %q", report.Failures)
			}
		})
	}
	run(t, umts+"- ctl: ue umts-fault rb=03 count=1\n- ctl: rnc tamper action=Replay\n- ctl: sgsn reallocate-tmsi").passed()
	run(t, umts, "--set", "link.loss=0.5").want(2, "link.loss could never act")
	run(t, lte, "--set", "umts.link.delay=1s").want(2, "umts.link.delay could never act")
}
