package metrics

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/internal/daemon/service"
	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mailbox"
	"github.com/sought-milter/sought-milter/milter"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newService(tb testing.TB) *service.Service {
	cfg := config.Default()
	cfg.Traps.Addresses = []string{demo.Trap}
	now := func() time.Time { return time.Unix(1_800_000_000, 0) }
	s := must(service.New(must(service.OpenStore(tb.TempDir())), cfg, slog.New(slog.DiscardHandler), now))
	tb.Cleanup(func() { _ = s.Close() })
	return s
}

func joinCluster(s *service.Service) {
	s.Replica.Watch(func() *service.ClusterStatus {
		return &service.ClusterStatus{Connected: true, Outbox: 7, Lag: 2.5, Peers: []service.Peer{{Name: "mx2", InSync: true}, {Name: "mx\xff"}}}
	})
}

func get(h http.Handler) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/", nil))
	return w
}

// scrape returns a scrape that has the status, however loaded the machine is.
func scrape(t *testing.T, s *service.Service) string {
	t.Helper()
	h := Handler(s.Monitor)
	for range 100 {
		if body := get(h).Body.String(); strings.Contains(body, "sought_store_bytes") {
			return body
		}
	}
	t.Fatalf("no scrape has the status:\n%s", get(h).Body)
	return ""
}

func wantLines(t *testing.T, body string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(body, "\n"+line+"\n") {
			t.Errorf("no line %q in:\n%s", line, body)
		}
	}
}

func TestMetricsCountMailAndQuoteNone(t *testing.T) {
	s, mail := newService(t), demo.New()
	trapped := mail.Trapped(1)[0]
	for _, m := range []demo.Mail{mail.Ham(), trapped, trapped} {
		must(s.Mail.Filter(t.Context(), &milter.Message{Sender: m.Sender, Recipients: m.Recipients, Raw: m.Raw}))
	}
	body := scrape(t, s)
	wantLines(t, body,
		`sought_verdicts_total{verdict="clean"} 2`, `sought_verdicts_total{verdict="suspect"} 1`, `sought_verdicts_total{verdict="spam"} 0`,
		`sought_trap_hits_total 2`, `sought_learned_total{origin="trap"} 1`, `sought_not_learned_total{reason="duplicate"} 1`,
		`sought_samples{label="spam"} 1`, `sought_warning{code="too-little-ham"} 1`, `sought_healthy 1`,
		`sought_last_trap_timestamp_seconds 1.8e+09`)
	for _, text := range []string{"voucher", "example.", "sought_cluster"} {
		if strings.Contains(body, text) {
			t.Errorf("the metrics have %q", text)
		}
	}
}

func TestMetricsShowTheCluster(t *testing.T) {
	s := newService(t)
	joinCluster(s)
	wantLines(t, scrape(t, s), "sought_cluster_connected 1", "sought_cluster_outbox 7", "sought_cluster_lag_seconds 2.5", "sought_cluster_peers 2",
		`sought_cluster_peer_in_sync{peer="mx2"} 1`, `sought_cluster_peer_in_sync{peer="mx?"} 0`)
}

func TestHealthFailsWithTheStore(t *testing.T) {
	s := newService(t)
	if w := get(Health(s.Monitor)); w.Code != http.StatusOK || w.Body.String() != "ok\n" {
		t.Errorf("got %d %q", w.Code, w.Body)
	}
	must(0, s.Close())
	if _, err := s.Corrections.Learn(service.Lesson{Label: service.Ham, Messages: []mailbox.Message{{Raw: demo.New().Ham().Raw}}}); err == nil {
		t.Fatal("a closed store took a sample")
	}
	if w := get(Health(s.Monitor)); w.Code != http.StatusServiceUnavailable || strings.Contains(w.Body.String(), "/") {
		t.Errorf("got %d %q, want 503 and no path", w.Code, w.Body)
	}
	wantLines(t, scrape(t, s), "sought_healthy 0")
}

func TestAStuckStoreGivesTheLastStatus(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var reads atomic.Int32
		stuck := make(chan struct{})
		defer close(stuck)
		l := &latest{read: func() (service.Status, error) {
			n := reads.Add(1)
			if n > 2 {
				<-stuck
			}
			return service.Status{Rules: int(n)}, nil
		}}
		for _, want := range []int{1, 2, 2, 2} {
			if got := l.get().Rules; got != want {
				t.Errorf("got read %d, want %d", got, want)
			}
		}
		if reads.Load() != 3 {
			t.Errorf("%d reads, want 3: only one may wait", reads.Load())
		}
	})
}

func TestTheAlertsAndTheManualNameRealMetrics(t *testing.T) {
	s := newService(t)
	joinCluster(s)
	body, name := scrape(t, s), regexp.MustCompile(`sought_\w+`)
	alerts, manual := string(must(os.ReadFile("../../../contrib/prometheus/alerts.yml"))), string(must(os.ReadFile("../../../docs/operations.md")))
	for _, metric := range name.FindAllString(alerts+manual, -1) {
		if !strings.Contains(body, "# TYPE "+metric+" ") {
			t.Errorf("there is no metric %s", metric)
		}
	}
	for _, metric := range name.FindAllString(body, -1) {
		if !strings.Contains(manual, "`"+metric) {
			t.Errorf("the manual lacks %s", metric)
		}
	}
}

func BenchmarkScrape(b *testing.B) {
	h := Handler(newService(b).Monitor)
	for b.Loop() {
		get(h)
	}
}
