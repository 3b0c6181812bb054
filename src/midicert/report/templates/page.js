"use strict";
const filters = document.getElementById("filters");
const sections = [...document.querySelectorAll(".section")].map((element) => ({
  element,
  checks: [...element.querySelectorAll(".check")].map((check) => ({ element: check, text: null })),
}));
const total = sections.reduce((sum, section) => sum + section.checks.length, 0);
// Laying out thousands of rows at every keystroke would make typing lag.
const MOST_OPENED = 600;

function textOf(section, check) {
  const parts = [section.element.querySelector("b"), ...check.element.querySelectorAll("summary .id, dd")];
  return (check.text ??= parts.map((part) => part.textContent).join("\n").toLowerCase());
}

function filter() {
  const { search, verdict, observer } = filters.elements;
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const isFiltered = Boolean(words.length || verdict.value || observer.value);
  let matches = 0;
  for (const section of sections) {
    const before = matches;
    for (const check of section.checks) {
      const data = check.element.dataset;
      const isMatch =
        (!verdict.value || data.verdict === verdict.value) &&
        (!observer.value || data.observer === observer.value) &&
        words.every((word) => textOf(section, check).includes(word));
      check.element.hidden = !isMatch;
      matches += isMatch;
    }
    section.element.hidden = matches === before;
    section.element.open = isFiltered && matches > before && before < MOST_OPENED;
  }
  document.getElementById("matches").textContent = `${matches} of ${total} checks`;
}

function setFilters(search) {
  for (const name of ["verdict", "observer"]) filters.elements[name].value = "";
  filters.elements.search.value = search;
  filter();
}

// A link to a check opens whatever hides it.
function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!(target instanceof HTMLDetailsElement)) return;
  if (target.closest("[hidden]")) setFilters("");
  for (let each = target; each; each = each.parentElement.closest("details")) each.open = true;
  target.scrollIntoView();
  target.querySelector("summary").focus();
}

filters.hidden = false;
filters.addEventListener("input", filter);
filters.addEventListener("submit", (event) => event.preventDefault());
filters.addEventListener("reset", () => setFilters(""));
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link?.dataset.search) setFilters(link.dataset.search);
  else if (link?.hash === location.hash) setTimeout(reveal, 0, link.hash);
});
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("beforeprint", () => {
  for (const each of document.querySelectorAll(".failure, .section")) each.open = true;
});
// A transcript begins with the set-up; the failure is near its end.
function scrollTranscript(failure) {
  const table = failure.open && failure.querySelector(".transcript");
  if (table) table.parentElement.scrollTop ||= table.offsetHeight;
}
for (const failure of document.querySelectorAll(".failure")) {
  failure.addEventListener("toggle", () => scrollTranscript(failure));
  scrollTranscript(failure);
}
filter();
reveal(location.hash);
