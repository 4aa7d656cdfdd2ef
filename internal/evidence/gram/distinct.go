package gram

import "slices"

// Distinct returns the trigrams of words, sorted, each once.
func Distinct(words []Word) []uint32 {
	return Unique(AppendTriples(make([]uint32, 0, len(words)), words))
}

// Unique sorts hashes in place and drops repeats and None.
func Unique(hashes []uint32) []uint32 {
	radixSort(hashes)
	hashes = slices.Compact(hashes)
	if len(hashes) > 0 && hashes[0] == None {
		return hashes[1:]
	}
	return hashes
}

// Distinct is [Unique] in no order, which saves sorting. It uses s as scratch space.
func (s *Set) Distinct(hashes []uint32) []uint32 {
	s.Reset(len(hashes))
	return slices.DeleteFunc(hashes, func(hash uint32) bool {
		_, added := s.Add(hash)
		return !added || hash == None
	})
}

// radixSort sorts by one byte at a time. Hashes come in random order, so a sort
// that compares them mispredicts every other branch.
func radixSort(hashes []uint32) {
	const least = 64 // fewer do not repay counting 256 values
	if len(hashes) < least {
		slices.Sort(hashes)
		return
	}
	from, to := hashes, make([]uint32, len(hashes))
	for shift := 0; shift < 32; shift += 8 { // an even number of passes ends in hashes
		var places [256]int32
		for _, hash := range from {
			places[byte(hash>>shift)]++
		}
		var before int32
		for value, count := range &places {
			places[value], before = before, before+count
		}
		for _, hash := range from {
			place := &places[byte(hash>>shift)]
			to[*place] = hash
			*place++
		}
		from, to = to, from
	}
}
