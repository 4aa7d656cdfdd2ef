package mark

import (
	"encoding/base32"
	"encoding/binary"
	"strings"
)

// ID returns the name of a mark. It spells out the hash, so a name from an old
// header is enough to ban the mark.
func ID(hash uint32) string { return "MARK_" + spell(hash) }

// ModelID is ID for the model in a class of mail.
func ModelID(class uint32) string { return "MODEL_" + spell(class) }

func spell(hash uint32) string {
	return strings.TrimRight(base32.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, hash)), "=")
}

// ParseID undoes ID and ModelID.
func ParseID(id string) (hash uint32, ok bool) {
	_, spelled, _ := strings.Cut(id, "_")
	raw, err := base32.StdEncoding.DecodeString(spelled + "=")
	if err != nil || len(raw) != 4 {
		return 0, false
	}
	hash = binary.BigEndian.Uint32(raw)
	return hash, id == ID(hash) || id == ModelID(hash)
}
