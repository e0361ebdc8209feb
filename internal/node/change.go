package node

import "slices"

// Change makes a reload of several parts all or nothing. Each part first does what
// can fail, and notes how to undo that; the rest waits until every part has agreed.
type Change struct {
	commits, undos []func()
}

// OnCommit adds a step that cannot fail.
func (c *Change) OnCommit(step func()) { c.commits = append(c.commits, step) }

// OnAbort adds a step that undoes a preparation.
func (c *Change) OnAbort(step func()) { c.undos = append(c.undos, step) }

// Commit takes the steps of OnCommit in order.
func (c *Change) Commit() {
	for _, step := range c.commits {
		step()
	}
}

// Abort takes the steps of OnAbort, the last first.
func (c *Change) Abort() {
	for _, step := range slices.Backward(c.undos) {
		step()
	}
}

// Missing returns the entries of a list that another lacks.
func Missing[T comparable](list, from []T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(entry T) bool { return slices.Contains(from, entry) })
}

// Reloaded returns the value of a setting that a command can change too. The command's
// stands until the file itself changes, as logs are rotated by reloading.
func Reloaded[T comparable](present, oldFile, newFile T) T {
	if newFile == oldFile {
		return present
	}
	return newFile
}
