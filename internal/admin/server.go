package admin

import (
	"encoding/gob"
	"net/http"

	"github.com/sought-milter/sought-milter/internal/service"
)

// A route is an Op of any type.
type route interface {
	register(mux *http.ServeMux, s *service.Service)
}

// Handler serves every operation on s.
func Handler(s *service.Service) http.Handler {
	mux := http.NewServeMux()
	for _, op := range allOps() {
		op.register(mux, s)
	}
	mux.HandleFunc("POST "+backupPath, func(w http.ResponseWriter, _ *http.Request) {
		// A failure may come after the status line has gone, so success is a trailer.
		w.Header().Set("Trailer", outcomeTrailer)
		outcome := backupComplete
		if err := s.Store().Backup(w); err != nil {
			outcome = err.Error()
		}
		w.Header().Set(outcomeTrailer, outcome)
	})
	return mux
}

const (
	backupPath     = "/backup"
	outcomeTrailer = "Outcome"
	backupComplete = "complete"
)

func (o Op[In, Out]) register(mux *http.ServeMux, s *service.Service) {
	mux.HandleFunc("POST /"+o.name, func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := gob.NewDecoder(r.Body).Decode(&in); err != nil {
			http.Error(w, "the daemon cannot read the request; is it the same version? "+err.Error(), http.StatusBadRequest)
			return
		}
		out, err := o.run(s, in)
		if err == nil {
			err = gob.NewEncoder(w).Encode(out)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}
