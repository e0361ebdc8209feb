package trace

// maxPreview is how much of the pipes among several captures is held in memory, to compare their clocks.
const maxPreview = 16 << 20
