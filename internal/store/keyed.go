package store

// AppendKeyed appends r as the store writes its own records, with the hashes
// keyed. It is for a record that waits in a table.
func (s *Store) AppendKeyed(b []byte, r *Record) []byte { return r.encode(b, s.keyed) }

// DecodeKeyed reads what AppendKeyed wrote in this store, or in its backup.
func (s *Store) DecodeKeyed(b []byte) (*Record, error) { return decode(b, s.keyed) }
