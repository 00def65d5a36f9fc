{% include "readings.js" %}

const $ = (selector) => document.querySelector(selector);
const GONE = "The server does not answer. Start it again with “allerfit serve”, and open the new address.";

function complain(place, text) {
  place.replaceChildren(Object.assign(document.createElement("p"), { className: "banner bad", role: "alert", textContent: text }));
}

// Replaces a part of the page by the same part of a response, one request at a time.
let busy = false, next = null;
async function refresh(selector, ask) {
  if (busy) return (next = [selector, ask]);
  busy = $(selector).ariaBusy = true;
  try {
    const page = new DOMParser().parseFromString(await (await ask()).text(), "text/html");
    if (!next) {
      const focused = document.activeElement.name, unfolded = $("#more")?.open;
      $(selector).replaceChildren(...(page.querySelector(selector) ?? page.querySelector("main")).childNodes);
      if (unfolded && $("#more")) $("#more").open = true;
      if (focused) document.getElementsByName(focused)[0]?.focus();
    }
  } catch {
    complain($(selector), GONE);
  }
  busy = $(selector).ariaBusy = false;
  const waiting = next;
  next = null;
  if (waiting) refresh(...waiting);
}

function send(input) {
  const tooLarge = [...input.files].reduce((sum, file) => sum + file.size, 0) > document.body.dataset.limit;
  input.setCustomValidity(tooLarge ? `The limit is ${document.body.dataset.limit / 1e6} MB.` : "");
  if (input.reportValidity()) {
    input.form.ariaBusy = true;
    input.form.submit();
  }
}

addEventListener("change", ({ target }) => {
  const form = target.form;
  if (target.type === "file") send(target);
  else if (form?.id === "choices") refresh("#choices", () => fetch(form.action, { method: "POST", body: new FormData(form) }));
  else if (form?.id === "slider") refresh("#result", () => fetch(form.action + "?" + new URLSearchParams(new FormData(form))));
});
addEventListener("input", ({ target }) => target.type === "range" && ($("output").value = target.value));

// A file may be dropped anywhere.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  if ($("#file") && event.dataTransfer.files.length) send(Object.assign($("#file"), { files: event.dataTransfer.files }));
});

async function watch(bar) {
  try {
    const news = await (await fetch(bar.dataset.from)).json();
    if (!news.running) return location.reload();
    $("#news").textContent = news.text ?? "";
    news.total ? (bar.value = news.done / news.total) : bar.removeAttribute("value");
    setTimeout(watch, 400, bar);
  } catch {
    complain($("main"), GONE);
  }
}
if ($("progress")) watch($("progress"));
