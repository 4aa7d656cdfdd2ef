package admin

import (
	"encoding/gob"
	"io"
	"net/http"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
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
		if err := s.Backup(paced{w}); err != nil {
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

// A paced writer rests 10 ms for each megabyte. At full speed a backup keeps two
// cores busy, the daemon's and the command's, and live mail waits for its turn.
type paced struct{ io.Writer }

func (w paced) Write(p []byte) (int, error) {
	time.Sleep(time.Duration(len(p)) * 10 * time.Millisecond / 1e6)
	return w.Writer.Write(p)
}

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
