package mark

import "github.com/sought-milter/sought-milter/internal/evidence/gram"

// maxBareWords is the most words of a message whose pitch is in a file or a picture.
const maxBareWords = 40

// IsBare reports whether a text is too short to be the pitch itself.
func IsBare(words []gram.Word) bool {
	const limit = maxBareWords * gram.Full
	return size(words, limit) <= limit
}

// size adds up the worth of words, until that is past limit.
func size(words []gram.Word, limit int) (sum int) {
	for _, w := range words {
		sum += int(w.Worth())
		if sum > limit {
			break
		}
	}
	return sum
}

// Bare returns the hash that counts a mark only where a bare message has it. A logo
// that spam copies beside its text is then no evidence against a short note.
func Bare(hash uint32) uint32 { return hash*0x9e3779b1 + 1 }
