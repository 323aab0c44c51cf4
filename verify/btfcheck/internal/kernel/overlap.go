package kernel

// Overlaps reports whether any release is in both lists.
func (all Stretches) Overlaps(others Stretches) bool {
	for _, a := range all {
		for _, b := range others {
			if !a.last.before(b.first) && !b.last.before(a.first) {
				return true
			}
		}
	}
	return false
}
