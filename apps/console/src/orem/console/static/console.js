// Every page works without this script. It opens explanations beside the page, step by step.
"use strict";

const panel = document.getElementById("panel");
let opener = null;

async function fetched(address, selector) {
  try {
    const response = await fetch(address);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector(selector) ?? page.getElementById("refusal");
  } catch {
    return null;
  }
}

async function explain(link) {
  opener?.classList.remove("chosen");
  opener = link;
  link.classList.add("chosen");
  const address = link.href;
  panel.lastElementChild.replaceChildren(panel.dataset.wait);
  panel.hidden = false;
  panel.focus({ preventScroll: true });
  link.scrollIntoView({ block: "nearest", inline: "nearest" });
  const trace = await fetched(address, "#explanation");
  if (opener !== link) return;
  if (trace) panel.lastElementChild.replaceChildren(trace);
  else location.assign(address);
}

function closePanel() {
  panel.hidden = true;
  opener?.classList.remove("chosen");
  opener?.focus({ preventScroll: true });
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a.figure");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    explain(link);
  } else if (event.target.closest(".close")) {
    closePanel();
  } else if (event.target.closest("[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  }
});

// Paper cannot be unfolded. A step that is yet to be fetched stays closed.
addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("main details:not([data-more])")) folded.open = true;
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !panel.hidden) closePanel();
});

// "toggle" does not bubble, so it is caught on its way down.
document.addEventListener("toggle", async ({ target }) => {
  const address = target.dataset.more;
  if (!address || !target.open) return;
  delete target.dataset.more;
  const steps = await fetched(address, "#explanation > details > .inside");
  if (steps) target.querySelector(".inside").replaceWith(steps);
}, true);

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-submit]")) target.form.requestSubmit();
  const limit = target.form?.dataset.limit;
  if (target.files && limit) {
    const size = [...target.files].reduce((sum, file) => sum + file.size, 0);
    target.setCustomValidity(size > limit * 2 ** 20 ? target.form.dataset.tooLarge : "");
    target.reportValidity();
  }
});
