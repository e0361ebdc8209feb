package trace

// maxPreview is how much of the pipes among several captures is held in memory, to compare their clocks.
const maxPreview = 16 << 20

// maxTwins is how many frames of the air link are remembered, to know them again in another capture.
const maxTwins = 1 << 13
