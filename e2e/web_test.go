//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// A browser is a tab of headless Chromium on one review page.
type browser struct {
	t   *testing.T
	ctx context.Context
	url string
}

func newBrowser(t *testing.T, url string, more ...chromedp.ExecAllocatorOption) *browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	h.Must(t, err)
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.StartTimeout(2*h.Patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // root cannot use the sandbox
	ctx, cancel := context.WithTimeout(context.Background(), 5*h.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(options, more...)...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return &browser{t, ctx, url}
}

// load takes steps that lead to another page, and waits for it.
func (b *browser) load(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	response, err := chromedp.RunResponse(b.ctx, steps...)
	h.Must(b.t, err)
	if response.Status != http.StatusOK {
		b.t.Fatalf("%s: status %d\n%s", response.URL, response.Status, b.text("body"))
	}
}

func (b *browser) open(path string) { b.t.Helper(); b.load(chromedp.Navigate(b.url + path)) }

// click presses a button or follows a link, once the page has stopped guarding against a double click.
func (b *browser) click(css chromedp.CSS) {
	b.t.Helper()
	b.settle()
	b.load(chromedp.Click(css))
}

func (b *browser) settle() {
	b.t.Helper()
	h.Eventually(b.t, "the buttons to take clicks", func() bool {
		return b.eval("String(document.getAnimations().length)") == "0"
	})
}

// enter types into a field and presses Enter.
func (b *browser) enter(css chromedp.CSS, text string) {
	b.t.Helper()
	b.load(chromedp.SendKeys(css, text+kb.Enter))
}

func (b *browser) login(token string) {
	b.t.Helper()
	b.open("/")
	b.enter("#token", strings.TrimSpace(token))
}

func (b *browser) eval(script string) string {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](script))
	h.Must(b.t, err)
	return result
}

func (b *browser) text(css string) string {
	b.t.Helper()
	return b.eval(fmt.Sprintf("document.querySelector(%q)?.innerText ?? ''", css))
}

func (b *browser) wantText(css, want string) {
	b.t.Helper()
	if got := b.text(css); !strings.Contains(got, want) {
		b.t.Fatalf("%s is %q, want %q in it. The page:\n%s", css, got, want, b.text("body"))
	}
}

// reviewedDaemon starts a daemon with the page, traps three messages, and logs in.
func reviewedDaemon(t *testing.T, message func(i int) string) (*h.Daemon, *browser) {
	t.Helper()
	address := h.FreeAddress(t)
	d := h.NewDaemon(t, h.DaemonOptions{Config: h.TrapConfig, Args: []string{"--web", address}, User: h.ServiceUser})
	token := h.Run(t, exec.Command(h.Binary(), "token", "--state", d.State)) // as root, before the first start
	d.Start()
	d.LearnHam()
	for i := range 3 {
		d.Send(h.Source(i), message(i), h.Trap)
	}
	d.Run("mine")
	b := newBrowser(t, "http://"+address)
	b.login(token)
	if strings.Contains(d.Log(), strings.TrimSpace(token)) {
		t.Error("the token is in the log")
	}
	return d, b
}

// spamRef sends a message that must be spam, and returns its ref.
func spamRef(t *testing.T, d *h.Daemon, message string) string {
	t.Helper()
	status := d.Send(h.Source(10), message, h.Alice).Header("X-Sought-Status")
	ref := regexp.MustCompile(`^spam,.* ref=(\w+)`).FindStringSubmatch(status)
	if ref == nil {
		t.Fatalf("the status is %q, want spam with a ref", status)
	}
	return ref[1]
}

func TestWebBanFromAVerdictClearsTheNextMessage(t *testing.T) {
	campaign := h.Campaign(1)
	d, b := reviewedDaemon(t, campaign.Message)

	b.enter("#find", spamRef(t, d, campaign.Message(10)))
	b.wantText(".heading .badge", "spam")
	b.wantText(".finding mark", strings.Join(strings.Fields(campaign.Pitch())[10:20], " "))
	b.click(`button[formaction^="/rules/SEEK_"][formaction$="/ban"]`)
	b.wantText(".notice", "Banned SEEK_")

	if status := d.Send(h.Source(11), campaign.Message(11), h.Alice).Header("X-Sought-Status"); h.Verdict(status) != "clean" {
		t.Errorf("after the ban the status is %q, want clean", status)
	}

	d.Run("token", "--new")
	b.open("/rules")
	b.wantText("label", "Login token")
}

func TestWebShowsMarkupAndScriptAsText(t *testing.T) {
	const markup = `Look "><script>document.title='ran'</script><img src=x onerror="document.title='ran'"><a href="http://shop.example/">click</a>`
	message := func(i int) string {
		return fmt.Sprintf("From: sales@shop%d.example\nSubject: </title>%s\n\n%s %s\nhttp://shop.example/buy\n", i, markup, markup, h.Campaign(2).Pitch())
	}
	d, b := reviewedDaemon(t, message)
	ref := spamRef(t, d, message(10))

	// The policy would stop script too. Without it, only escaping can.
	_, err := chromedp.Call(b.ctx, page.SetBypassCSP, page.SetBypassCSPParams{Enabled: true})
	h.Must(t, err)
	wantInert := func() {
		t.Helper()
		b.wantText("main", "<script>document.title='ran'</script><img src=x")
		active := b.eval(`[...document.querySelectorAll("script, img, iframe, [onerror], a:not([href^='/'], [href^='#'])")].map(e => e.outerHTML).join()`)
		if title := b.eval("document.title"); active != "" || title == "ran" {
			t.Errorf("%s has the title %q and the elements %q", b.eval("location.href"), title, active)
		}
	}
	for _, path := range []string{"/", "/verdicts", "/rules", "/samples?show=spam", "/verdicts/" + ref} {
		b.open(path)
		wantInert()
	}
	for _, link := range []chromedp.CSS{`.finding h3 a`, `a[href^="/samples/"]`} {
		b.click(link)
		wantInert()
	}

	file := h.WriteFile(t, filepath.Join(h.TempDir(t), "spam.eml"), message(11))
	b.open("/check")
	b.load(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{file}), chromedp.Click(chromedp.CSS("#check")))
	b.wantText("#visible", markup)
	wantInert()
}

func TestExplainTakesAnythingThatNamesAVerdict(t *testing.T) {
	campaign := h.Campaign(1)
	d := trainedDaemon(t, h.DaemonOptions{Config: h.TrapConfig})
	for i := range 3 {
		d.Send(h.Source(i), campaign.Message(i), h.Trap)
	}
	d.Run("mine")
	reply := d.Send(h.Source(10), campaign.Message(10), h.Alice)
	status, match := reply.Header("X-Sought-Status"), reply.Header("X-Sought-Match")
	_, ref, _ := strings.Cut(status, "ref=")
	rule, _, _ := strings.Cut(match, " ")
	file := h.WriteFile(t, filepath.Join(h.TempDir(t), "spam.eml"), campaign.Message(10))

	explainAll := func() {
		t.Helper()
		for _, what := range []string{ref, "X-Sought-Status: " + status, rule, "X-Sought-Match: " + match, "__" + rule, file} {
			out := d.Run("explain", what)
			if !strings.Contains(out, "Mined from 3 samples and 3 sources") || !strings.Contains(out, "rules ban "+rule) {
				t.Errorf("explain %q lacks the samples or the correction:\n%s", what, out)
			}
		}
	}
	explainAll()
	d.Restart()
	explainAll()
}

func TestWebMonitoringNeedsNoLogin(t *testing.T) {
	address := h.FreeAddress(t)
	d := h.StartDaemon(t, h.DaemonOptions{Config: fmt.Sprintf("[web]\nlisten = %q\n", address)})
	d.Send(h.Source(0), h.Ham(0), h.Alice)
	for path, want := range map[string]string{"/healthz": "ok\n", "/metrics": `sought_verdicts_total{verdict="clean"} 1`, "/rules": "Login token"} {
		response, err := http.Get("http://" + address + path)
		h.Must(t, err)
		body, err := io.ReadAll(response.Body)
		h.Must(t, response.Body.Close())
		if err != nil || response.StatusCode != http.StatusOK || !strings.Contains(string(body), want) {
			t.Errorf("%s: status %d, error %v, want %q in:\n%s", path, response.StatusCode, err, want, body)
		}
	}
}

// browseDemo starts the demo with temp as its temporary folder, and logs in.
func browseDemo(t *testing.T, temp string) (*h.Process, *browser) {
	t.Helper()
	cmd := exec.Command(h.Binary(), "demo", "--web")
	cmd.Env = append(os.Environ(), "TMPDIR="+temp)
	demo := h.Start(t, nil, cmd, filepath.Join(h.TempDir(t), "demo.log"))
	printed := func(name string) string { return strings.Fields(demo.AwaitLog(name))[1] }

	b := newBrowser(t, strings.TrimSuffix(printed("URL:"), "/"))
	b.login(printed("Token:"))
	return demo, b
}

func TestWebDemoStaysOpenAndCleansUp(t *testing.T) {
	temp := h.TempDir(t)
	demo, b := browseDemo(t, temp)
	b.wantText(".warnings", "1 held")
	b.enter("#find", strings.TrimSpace(demo.AwaitLog("X-Sought-Status: spam")))
	b.wantText("main", "voucher")

	status := demo.Stop()
	if left, err := os.ReadDir(temp); status != 0 || err != nil || len(left) > 0 {
		t.Errorf("the demo ended with status %d and left %v (%v)", status, left, err)
	}
}
