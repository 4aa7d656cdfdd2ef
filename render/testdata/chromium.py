#!/usr/bin/env python3
"""Compare rendered text with what headless Chromium shows.

    sought-milter render --json FOLDER | unshare -rn python3 chromium.py [WIDTH]

Reads a JSON line for each message file, and prints the messages that disagree
and the totals. The mail is hostile: scripts are off and no name resolves, and
unshare takes away the network.
"""
import collections
import email
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import unicodedata

# Blanks the text nodes that layout leaves unseen, then asks for the text again.
SEEN = r"""(() => {
  const all = document.body.innerText, unseen = [];
  const rgb = c => c.match(/[\d.]+/g).map(Number);
  const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; node = nodes.nextNode();) {
    if (!node.data.trim() || node.parentElement.closest('style')) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    let {left, top, right, bottom} = range.getBoundingClientRect(), opacity = 1, back;
    const own = getComputedStyle(node.parentElement);
    for (let e = node.parentElement; e; e = e.parentElement) {
      const s = getComputedStyle(e), box = e.getBoundingClientRect();
      opacity *= s.clipPath == 'inset(100%)' ? 0 : s.opacity;
      if (s.overflow != 'visible' && s.display != 'inline' && e != document.body && e.parentElement) {
        left = Math.max(left, box.left); right = Math.min(right, box.right);
        top = Math.max(top, box.top); bottom = Math.min(bottom, box.bottom);
      }
      if (!back && s.backgroundImage != 'none') back = 'image';
      if (!back && rgb(s.backgroundColor)[3] !== 0) back = rgb(s.backgroundColor);
    }
    back ??= [255, 255, 255];
    const ink = rgb(own.color);
    const faint = back != 'image' && (ink[3] === 0 || [0, 1, 2].every(i => Math.abs(ink[i] - back[i]) < 16));
    if (right - Math.max(left, 0) < 2 || bottom - Math.max(top, 0) < 2 ||
        opacity < 0.05 || parseFloat(own.fontSize) < 4 || faint) unseen.push(node);
  }
  for (const node of unseen) node.data = '';
  return [all, document.body.innerText];
})()"""


class Browser:
    """Chromium behind its DevTools pipe, which is descriptors 3 and 4."""

    def __init__(self, profile, width):
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", "--headless", "--no-sandbox",
             "--disable-gpu", "--disable-background-networking", "--remote-debugging-pipe",
             "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + profile],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.pending, self.session = b"", {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Emulation.setScriptExecutionDisabled", value=True)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False)
        self.frame = self.call("Page.getFrameTree")["frameTree"]["frame"]["id"]

    def call(self, method, **params):
        self.process.stdin.write(json.dumps({"id": 1, "method": method, "params": params, **self.session}).encode() + b"\0")
        while True:
            while b"\0" not in self.pending:
                self.pending += os.read(self.process.stdout.fileno(), 1 << 20) or sys.exit("chromium has ended")
            line, self.pending = self.pending.split(b"\0", 1)
            if "id" in (reply := json.loads(line)):
                return reply["result"]

    def texts(self, html):
        # These would load another document, or hold up the parser.
        html = re.sub(r"(?i)<(meta|link)\b", "<param", html).replace("@import", "@ignored")
        self.call("Page.navigate", url="about:blank")  # or link colours carry over
        self.call("Page.setDocumentContent", frameId=self.frame, html=html)
        while self.evaluate("document.readyState") == "loading":
            time.sleep(0.01)
        return self.evaluate(SEEN)

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]


def shown_parts(part):
    """Yield the type and text of each part that a client shows."""
    if part.get_content_disposition() == "attachment":
        return
    if part.is_multipart():
        children = part.get_payload()
        for child in children[-1:] if part.get_content_subtype() == "alternative" else children:
            yield from shown_parts(child)
    elif part.get_content_type() in ("text/plain", "text/html"):
        yield part.get_content_type(), decode(part.get_payload(decode=True), part.get_content_charset(""))


def decode(body, label):
    for charset in "iso-2022-jp" if b"\x1b$B" in body else "utf-8", label.replace("iso-8859-1", "cp1252"):
        try:
            return body.decode(charset)
        except (LookupError, ValueError):
            pass
    return body.decode("cp1252", "replace")


def words(text):
    text = "".join(c for c in text if unicodedata.category(c) not in ("Cf", "Mn"))
    return collections.Counter(re.findall(r"\w+", text.casefold()))


def agrees(a, b):
    shared = sum((a & b).values())
    return shared >= 0.95 * sum(a.values()) and shared >= 0.95 * sum(b.values())


def main():
    totals = collections.Counter()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = Browser(profile, int(sys.argv[1]) if len(sys.argv) > 1 else 1024)
        for message in map(json.loads, sys.stdin):
            with open(message["path"], "rb") as f:
                parts = list(shown_parts(email.message_from_binary_file(f)))
            if not any(kind == "text/html" for kind, _ in parts):
                continue
            texts = [browser.texts(text) if kind == "text/html" else (text, text) for kind, text in parts]
            ours = words(message["text"])
            inner, seen = (words(" ".join(side)) for side in zip(*texts))
            totals.update(messages=1, agree_seen=agrees(ours, seen), agree_inner_text=agrees(ours, inner))
            if not agrees(ours, seen):
                print(message["path"], f"({sum(ours.values())} words, Chromium {sum(seen.values())})")
                print("  only ours:", *list(ours - seen)[:20])
                print("  only Chromium's:", *list(seen - ours)[:20])
        browser.process.terminate()
        browser.process.wait()
    print(dict(totals))


main()
