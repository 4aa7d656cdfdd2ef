package gram

import "slices"

// Distinct is [Unique] in no order, which saves sorting. It uses s as scratch space.
func (s *Set) Distinct(hashes []uint32) []uint32 {
	s.Reset(len(hashes))
	return slices.DeleteFunc(hashes, func(hash uint32) bool {
		_, added := s.Add(hash)
		return !added || hash == None
	})
}
