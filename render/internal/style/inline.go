package style

import (
	"bytes"
	"hash/maphash"

	"golang.org/x/net/html"
)

// cacheSize holds the distinct style attributes of a heavy newsletter, in 90 KB.
const cacheSize = 256

// Attributes parses style attributes. The zero value is ready to use.
//
// Newsletters repeat a few dozen attributes hundreds of times, so the results
// are cached by hash. The seed is random, so no sender can aim at a collision.
type Attributes struct {
	seed  maphash.Seed
	cache *[cacheSize]cachedBlock
	lexer lexer
}

type cachedBlock struct {
	hash  uint64
	block Block
}

// Parse returns the declarations of an attribute as written in the document.
// They are valid until the next call.
func (a *Attributes) Parse(attribute []byte) *Block {
	if a.cache == nil {
		a.seed, a.cache = maphash.MakeSeed(), new([cacheSize]cachedBlock)
	}
	hash := maphash.Bytes(a.seed, attribute)
	entry := &a.cache[hash%cacheSize]
	if entry.hash != hash {
		entry.hash = hash
		entry.block.Reset()
		if bytes.IndexByte(attribute, '&') >= 0 {
			attribute = []byte(html.UnescapeString(string(attribute)))
		}
		a.lexer.start(attribute)
		a.lexer.readDeclarations(&entry.block)
	}
	return &entry.block
}
