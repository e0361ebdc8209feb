package event

// PerSecond is how many events of one kind a Throttle lets through in a second, and how many at once.
const PerSecond = 20
