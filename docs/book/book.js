// Sliders over frames, figures at full size, downloads, folds that open for printing, and formulas
// and tables that fit.

function connect(frames) {
  const values = JSON.parse(frames.dataset.values);
  const [input, output, image] = ["input", "output", "img"].map((tag) => frames.querySelector(tag));
  const source = (i) => `${frames.dataset.stem}${i}.png`;
  frames.loaded = values.map((_, i) => Object.assign(new Image(), { src: source(i) }));
  const show = () => {
    output.value = input.ariaValueText = values[input.value];
    image.src = image.parentElement.href = source(input.value);
  };
  input.addEventListener("input", show);
  show();
}

// A figure links to its file, but a phone would shrink that to its screen too.
document.addEventListener("click", (event) => {
  const figure = event.target.closest("a[href$='.png']")?.querySelector("img");
  if (!figure || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const dialog = Object.assign(document.createElement("dialog"), {
    className: "full-size",
    ariaLabel: "The figure at full size",
    innerHTML: '<button class="btn btn-sm btn-primary">Close</button>',
    onclick: () => dialog.close(),
    onclose: () => dialog.remove(),
  });
  dialog.append(Object.assign(new Image(), { src: figure.src, alt: figure.alt }));
  document.body.appendChild(dialog).showModal();
});

// Called by the script that pages.py writes beside each notebook's page.
function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

document.addEventListener("click", (event) => {
  if (location.protocol !== "file:" || !event.target.closest("a.download[href$='.ipynb']")) return;
  event.preventDefault();
  const src = location.pathname.replace(/\.html$/, ".js");
  document.head.append(Object.assign(document.createElement("script"), { src }));
});

// The scrollWidth of an inline formula includes a hidden, wider copy for screen readers.
function isCutOff(box) {
  const needed = box.matches("div") ? box.scrollWidth : box.querySelector("mjx-math")?.offsetWidth;
  return needed > box.clientWidth + 1;
}

function fitFormulas() {
  for (const box of document.querySelectorAll("article .math")) {
    box.style.fontSize = "";
    for (let size = 95; size >= 50 && isCutOff(box); size -= 5) {
      box.style.fontSize = `${size}%`;
    }
    // A formula that is still too wide needs the focus, so that the arrow keys can scroll it.
    if (box.matches("div") && isCutOff(box)) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }
}

// The name of a test is one long word, which would take most of a table's width.
function wrapLongNames() {
  for (const name of document.querySelectorAll("article td code span.pre")) {
    if (name.textContent.length > 25) name.innerHTML = name.innerHTML.replaceAll("_", "_<wbr>");
  }
}

function markScrollingTables() {
  for (const box of document.querySelectorAll(".pst-scrollable-table-container")) {
    box.classList.toggle("scrolls", box.scrollWidth > box.clientWidth + 1);
  }
}

// On a phone, the Contents drawer would otherwise go on covering the section that was chosen.
document.addEventListener("click", (event) => event.target.closest("a")?.closest("dialog")?.close());

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint.push(...document.querySelectorAll("article details:not([open]):not(.hide)"));
  openedForPrint.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((fold) => (fold.open = false));
  openedForPrint = [];
});

addEventListener("DOMContentLoaded", () => document.querySelectorAll(".frames").forEach(connect));
addEventListener("load", () => window.MathJax?.startup?.promise?.then(fitFormulas));
addEventListener("resize", fitFormulas);
addEventListener("DOMContentLoaded", wrapLongNames);
addEventListener("load", markScrollingTables);
addEventListener("resize", markScrollingTables);
document.addEventListener("toggle", fitFormulas, true);
document.addEventListener("toggle", markScrollingTables, true);
