package web

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

type summaryPage struct {
	service.Summary
	Days    int
	Choices []int
}

func (s *server) summary(v *visit) error {
	p := summaryPage{Days: 7, Choices: []int{7, 30}}
	if days, _ := strconv.Atoi(v.query("days")); slices.Contains(p.Choices, days) {
		p.Days = days
	}
	var err error
	query := service.SummaryQuery{Period: time.Duration(p.Days) * 24 * time.Hour, Domain: v.query("domain")}
	if p.Summary, err = s.service.Monitor.Summary(query); err != nil {
		return err
	}
	return show(v, http.StatusOK, "summary", "Summary", p)
}
