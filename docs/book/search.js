// A search result opens its page at the match. Sphinx marks the words only on pages that do not
// load its search tools, and this theme loads them on every page.

const STORED_WORDS = "sphinx_highlight_terms"; // Sphinx's name for them in localStorage
let searchedWords = "";

function extendSearch() {
  const search = Search.query;
  Search.query = (query) => {
    search(query.replace(/\bpc\.(?=\w)/g, "")); // the Reference does not use the short name pc
    searchedWords = localStorage.getItem(STORED_WORDS);
  };
}

// pages.py indexes names such as Theorem 2.4. Sphinx would list Figure 10 for "Figure 1" too, and
// every figure for "figure". Only the whole name scores 100.
function matchWholeNames() {
  const perform = Search._performSearch;
  const isWanted = ([, , anchor, , score]) => !anchor.startsWith("#numbered-") || score === 100;
  Search._performSearch = (...terms) => perform(...terms).filter(isWanted);
}

// The words travel in the link, so a page that is opened in another way stays unmarked.
function addWordsToLink(event) {
  const link = event.target.closest("#search-results a");
  if (!link) return;
  const url = new URL(link.href);
  url.searchParams.set("highlight", searchedWords);
  link.href = url;
}

// The search ignores accents and endings, so the marks must ignore them too.
function stem(word) {
  return new Stemmer().stemWord(word.toLowerCase().normalize("NFD").replace(/\p{Mark}/gu, ""));
}

// Return the first mark in the first paragraph that has the most of the words. Open text comes
// before folded text.
function bestMark(article) {
  const marks = [...article.querySelectorAll(".highlighted:not(.math *)")];
  const score = (mark) => {
    const near = mark.closest("p, pre, dt, section > *").querySelectorAll(".highlighted");
    const words = new Set([...near].map((other) => stem(other.textContent)));
    return words.size + (mark.closest("details") ? 0 : 0.5);
  };
  return marks.sort((one, other) => score(other) - score(one))[0];
}

async function showMatch() {
  const words = new URLSearchParams(location.search).get("highlight");
  if (!words) return;
  await window.MathJax?.startup?.promise; // a mark inside TeX would break its formula
  await document.fonts.ready;

  const article = document.querySelector("article");
  const stems = new Set(words.split(" ").map(stem));
  const spellings = [...new Set(splitQuery(article.textContent))].filter((w) => stems.has(stem(w)));
  localStorage.setItem(STORED_WORDS, [...spellings, words].join(" "));
  SphinxHighlight.highlightSearchWords();
  await new Promise((resume) => setTimeout(resume, 20)); // Sphinx sets the marks after 10 ms

  const mark = !location.hash && bestMark(article);
  if (!mark) return;
  mark.closest("details")?.setAttribute("open", "");
  mark.scrollIntoView({ block: "center", behavior: "instant" });
}

addEventListener("DOMContentLoaded", extendSearch, true); // before Sphinx runs the query
addEventListener("DOMContentLoaded", matchWholeNames, true);
addEventListener("load", showMatch);
for (const type of ["click", "auxclick", "contextmenu"]) addEventListener(type, addWordsToLink, true);
