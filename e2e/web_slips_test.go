//go:build e2e

package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// paste checks a text on the Check page.
func (b *browser) paste(text string) {
	b.t.Helper()
	b.open("/check")
	b.eval(fmt.Sprintf("document.querySelector('#message').value = %q", text))
	b.click("#check")
}

// wantUnclickable checks that no button would take the second half of a double click. It
// winds the guard back to the moment of loading, which a slow machine has long passed.
func (b *browser) wantUnclickable() {
	b.t.Helper()
	b.settle()
	open := b.eval(`document.body.classList.toggle("after-click");
		document.body.offsetHeight;
		document.body.classList.toggle("after-click");
		[...document.querySelectorAll("button")]
			.filter(e => getComputedStyle(e).pointerEvents != "none").map(e => e.innerText).join()`)
	if open != "" {
		b.t.Errorf("these buttons take a click as soon as the page is there: %s", open)
	}
}

func TestWebAsksBeforeWhatCannotBeUndone(t *testing.T) {
	_, b := browseDemo(t, h.TempDir(t))

	b.click("#site-wording button")
	b.wantText(".question", "all outside mail may be tagged")
	b.enter("#cancel", "")
	b.wantText("#site-wording", "CAUTION")

	b.open("/samples?show=held")
	b.click(`button[formaction$="/forget"]`)
	b.wantText(".question", "Statement for last month")
	b.wantUnclickable()
	b.click("#confirm")
	b.wantText(".notice", "Forgot sample")
	b.wantText("main", "Nothing is held")
	b.wantUnclickable()
}

func TestWebFitsANarrowPhone(t *testing.T) {
	demo, b := browseDemo(t, h.TempDir(t))
	_, err := chromedp.Run(b.ctx, chromedp.EmulateViewport(320, 568))
	h.Must(t, err)
	wantFit := func() {
		t.Helper()
		outside := b.eval(`[...document.querySelectorAll("nav a, button, input, .card, .command")]
			.filter(e => e.getBoundingClientRect().right > document.documentElement.clientWidth)
			.map(e => e.outerHTML.slice(0, 80)).join("\n")`)
		if outside != "" {
			t.Errorf("%s has these out of sight:\n%s", b.eval("location.href"), outside)
		}
	}
	for _, tab := range strings.Fields(b.eval(`[...document.querySelectorAll(".top nav a")].map(a => a.pathname).join(" ")`)) {
		b.click(chromedp.CSS(fmt.Sprintf(".top nav a[href=%q]", tab)))
		wantFit()
	}
	b.wantText("h1", "Check a message")
	b.enter("#find", strings.TrimSpace(demo.AwaitLog("X-Sought-Status: spam")))
	wantFit()
	b.click(".finding h3 a")
	wantFit()
	b.open("/")
	b.click("#site-wording button")
	wantFit()
}

func TestWebFindsAndReadsWhatIsPasted(t *testing.T) {
	campaign := h.Campaign(1)
	d, b := reviewedDaemon(t, campaign.Message)

	d.Send(h.Source(10), campaign.Message(10), "mark_jones@example.com")
	b.enter("#find", "mark_jones@example.com")
	b.click(".entry a")
	b.wantText(".lead", "it repeats wording")
	b.enter("#find", "Mar  4 12:30:01 mx postfix/qmgr[812]: "+b.text(".facts code")+": removed")
	b.click(".entry a") // with no MTA, every message has the same queue id
	b.wantText(".facts", "mark_jones@example.com")

	b.open("/samples?show=spam")
	id := b.text(".rows code")
	b.enter("#find", id)
	b.wantText(".crumbs", id)

	b.paste("URGENT: " + campaign.Pitch())
	b.wantText(".heading .badge", "spam")

	file := h.WriteFile(t, filepath.Join(h.TempDir(t), "invoice.pdf"), "%PDF-1.7")
	b.open("/check")
	_, err := chromedp.RunResponse(b.ctx,
		chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{file}), chromedp.Click(chromedp.CSS("#check")))
	h.Must(t, err)
	b.wantText(".notice", "That file is not a mail message: a PDF.")

	b.open("/rules")
	token := d.Run("token", "--new")
	b.click(`button[formaction$="/ban"]`)
	b.wantText(".notice", "Your login had ended, so nothing was changed")
	b.enter("#token", strings.TrimSpace(token))
	b.wantText(".notice", "was not carried out")
	b.wantText("h1", "Rules")
}

func TestWebUndoesLearningAsHamAndListingASender(t *testing.T) {
	campaign := h.Campaign(1)
	d, b := reviewedDaemon(t, campaign.Message)
	verdictOf := func(i int) string {
		return h.Verdict(d.Send(h.Source(i), campaign.Message(i), h.Alice).Header("X-Sought-Status"))
	}
	verdictOf(10)
	b.open("/verdicts")
	b.click(".entry a")
	b.click(`button[formaction$="/ham"]`)
	b.wantText("main", "It has been learned as ham")
	learned := verdictOf(11)
	b.click("#undo")
	if undone := verdictOf(12); learned != "clean" || undone != "spam" {
		t.Errorf("the next copy was %s, and after the undo %s", learned, undone)
	}

	b.click(`#sender button[formaction^="/senders/block"]`)
	b.wantText(".notice", "Blocked sales10@shop10.example")
	b.click("#undo")
	b.open("/senders")
	b.wantText("main", "No sender is allowed or blocked")
	b.open("/summary")
	b.wantText("#domains", h.Domain)
}
