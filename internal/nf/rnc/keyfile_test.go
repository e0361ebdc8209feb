package rnc_test

import (
	"os"
	"testing"

	"github.com/keyhop/keyhop/internal/nf/rnc"
	"github.com/keyhop/keyhop/security/termination"
)

func TestAKeyFileInTheCurrentFolderComesBeforeTheDefault(t *testing.T) {
	t.Chdir(t.TempDir())
	r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: append([]string{"key-file=keyhop-rnc-1.keys"}, steady...)})
	phones := r.crowd(2, "cell-pch")
	r.cfg.KeyFile = rnc.DefaultConfig().KeyFile
	r.restartRNC(0)
	r.await("idle", phones, (*phone).idle)
}

func TestTheDefaultKeyFileIsNotInTheCurrentFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	r := newRig(t, 1, setup{auth: termination.KASUMI, rnc: steady, before: func(r *rig) { r.cfg.KeyFile = rnc.DefaultConfig().KeyFile }})
	phones := r.crowd(2, "cell-pch")
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("it left %v", files)
	}
	t.Chdir(t.TempDir())
	r.restartRNC(0)
	r.await("idle", phones, (*phone).idle)
}
