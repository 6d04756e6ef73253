// Sliders over frames, downloads, folds that open for printing, and formulas that shrink.

function connect(frames) {
  const values = JSON.parse(frames.dataset.values);
  const [input, output, image] = ["input", "output", "img"].map((tag) => frames.querySelector(tag));
  const source = (i) => `${frames.dataset.stem}${i}.png`;
  frames.loaded = values.map((_, i) => Object.assign(new Image(), { src: source(i) }));
  const show = () => {
    output.value = input.ariaValueText = values[input.value];
    image.src = source(input.value);
  };
  input.addEventListener("input", show);
  show();
}

// Called by the script that pages.py writes beside each notebook's page.
function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

document.addEventListener("click", (event) => {
  if (location.protocol !== "file:" || !event.target.closest("a.download")) return;
  event.preventDefault();
  const src = location.pathname.replace(/\.html$/, ".js");
  document.head.append(Object.assign(document.createElement("script"), { src }));
});

function fitFormulas() {
  for (const box of document.querySelectorAll("article div.math")) {
    box.style.fontSize = "";
    for (let size = 95; size >= 50 && box.scrollWidth > box.clientWidth + 1; size -= 5) {
      box.style.fontSize = `${size}%`;
    }
  }
}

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
document.addEventListener("toggle", fitFormulas, true);
