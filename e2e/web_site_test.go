//go:build e2e

package e2e

import (
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

func TestWebWorksBehindATLSProxy(t *testing.T) {
	const name = "review.example.com"
	address, campaign := h.FreeAddress(t), h.Campaign(1)
	d := trainedDaemon(t, h.DaemonOptions{Config: "[web]\nhosts = ['" + name + "']\n", Args: []string{"--web", address}})
	d.Learn("spam", campaign.Message(0), campaign.Message(1))
	d.Run("mine")

	// This proxy passes on the Host header and adds no X-Forwarded-Proto, which is the least that one may do.
	proxy := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address}))
	t.Cleanup(proxy.Close)
	b := newBrowser(t, "https://"+name, chromedp.IgnoreCertErrors,
		chromedp.Flag("host-resolver-rules", "MAP "+name+" "+proxy.Listener.Addr().String()+", MAP * ~NOTFOUND"))
	b.login(d.Run("token"))

	jar, err := chromedp.Call(b.ctx, network.GetCookies, network.GetCookiesParams{})
	h.Must(t, err)
	if len(jar.Cookies) != 1 || !jar.Cookies[0].Secure {
		t.Errorf("want one cookie, for HTTPS only; got %+v", jar.Cookies)
	}

	b.paste(campaign.Message(2))
	b.click(`button[formaction^="/rules/SEEK_"]`)
	b.wantText(".heading .badge", "clean")
	b.click("#undo")
	b.wantText(".heading .badge", "spam")
	if at := b.eval("location.href"); !strings.HasPrefix(at, b.url+"/check/") {
		t.Errorf("the buttons led to %s", at)
	}
}

func TestWebShowsTheClusterAsItIs(t *testing.T) {
	site, address := newClusterSite(t), h.FreeAddress(t)
	a, other := site.add("a"), site.add("b").start()
	h.WriteFile(t, a.ConfigFile, h.ReadFile(t, a.ConfigFile)+"[web]\nlisten = '"+address+"'\n")
	a.start().LearnHam()
	other.Learn("spam", h.Campaign(0).Message(0), h.Campaign(0).Message(1))
	site.settle(2, 0)

	b := newBrowser(t, "http://"+address)
	b.login(a.Run("token"))
	b.wantText("#cluster .badge.live", "connected")
	b.wantText("#cluster tbody", "b\tin sync\t2\t")

	site.redis.Kill()
	a.awaitWarning("cluster-down")
	b.open("/")
	b.wantText("#cluster .badge", "not connected")
	b.wantText(".warnings", "Samples are not being shared")
}
