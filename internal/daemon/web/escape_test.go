package web

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// TestMailStaysTextOnEveryPage fills each field with markup, then follows every link.
func TestMailStaysTextOnEveryPage(t *testing.T) {
	const (
		markup = `"'><script>alert(1)</script></title></textarea><img src=x onerror=alert(2)><a href="http://shop.example/">`
		unseen = "\u202e\u2066\x1b\x07\xff"
	)
	s := trainedSite(t)
	subject, body := markup+unseen, pitch+" "+markup+" javascript:alert(3) "+unseen
	s.learnCampaign(subject, body)
	m := compose(10, subject, body)
	m.Sender, m.QueueID, m.Recipients = markup+unseen, markup+unseen, []string{markup + unseen}
	ref := refOf(s.deliver(m))
	s.deliver(s.mail.Stray())
	s.get("/verdicts/"+ref).says(markup, `\u202e\u2066\x1b\x07`)

	query := url.QueryEscape(subject)
	queue := []string{
		"/", s.check("file", m.Raw).follow().target, "/verdicts?match=" + query, "/rules?q=" + query + "&sort=" + query,
		"/verdicts?q=x" + query, "/rules/" + url.PathEscape(subject), "/samples/" + url.PathEscape(subject),
	}
	quoting := map[string]bool{}
	for i := 0; i < len(queue); i++ {
		page := s.get(queue[i])
		if page.Code != http.StatusOK && !strings.Contains(queue[i], "%") {
			t.Errorf("%s: status %d\n%s", queue[i], page.Code, page.text())
		}
		if policy := page.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none';") || strings.Contains(policy, "script") {
			t.Errorf("%s: the policy is %q", queue[i], policy)
		}
		if strings.HasPrefix(queue[i], "/static/") {
			continue
		}
		if source := page.Body.String(); strings.ContainsAny(source, "\u202e\u2066\x1b\x07") || strings.Contains(source, `\x09`) {
			t.Errorf("%s has a control character, or its template a tab", queue[i])
		}
		if strings.Contains(page.text(), "<script>") {
			quoting[strings.Split(must(url.Parse(queue[i])).Path, "/")[1]] = true
		}
		for _, link := range inspect(t, page) {
			if !slices.Contains(queue, link) && strings.Count(link, "&") < 2 {
				queue = append(queue, link)
			}
		}
	}
	if len(quoting) != 6 {
		t.Errorf("want the markup quoted in all six sections, got %v", quoting)
	}
}

// inspect checks that a page has nothing active or foreign, and returns its links.
func inspect(t *testing.T, page response) (links []string) {
	t.Helper()
	for n := range must(html.Parse(strings.NewReader(page.Body.String()))).Descendants() {
		if n.Type == html.ElementNode && slices.Contains([]string{"script", "img", "iframe", "style"}, n.Data) {
			t.Errorf("%s has the element %s", page.target, n.Data)
		}
		for _, a := range n.Attr {
			switch {
			case a.Key == "href" && localPath(a.Val) == a.Val:
				links = append(links, a.Val)
			case a.Key == "href" && a.Val != "#main", a.Key == "src", a.Key == "style", strings.HasPrefix(a.Key, "on"):
				t.Errorf("%s has %s=%q", page.target, a.Key, a.Val)
			}
		}
	}
	return links
}
