// Changing the page without losing the user's place on it.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

/** Call the handler for events on whatever matches the selector, now or later. */
export function on(type, selector, handler) {
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) handler(target, event);
  });
}

/** Make a change, and keep the first table or figure in sight where it is, whatever comes above it. */
export function steadily(box, change) {
  const parts = () => all(".table, figure", box);
  const name = (part) => part.querySelector("button").textContent;
  const edges = (part) => part.getBoundingClientRect();
  const anchor = edges(box).top < 0 && parts().find((part) => edges(part).bottom > innerHeight / 4);
  const top = anchor && edges(anchor).top;
  change();
  const again = anchor && parts().find((part) => name(part) === name(anchor));
  if (again) scrollBy(0, edges(again).top - top);
}

const shown = new WeakMap();

/** Put the server's HTML in a box. The focus, open folds and scrolling stay as they were. */
export function fill(box, html = "") {
  if (!box || shown.get(box) === html) return;
  shown.set(box, html);
  const focused = box.contains(document.activeElement) ? document.activeElement.id : null;
  const folds = all("details[id]", box).map((fold) => [fold.id, fold.open, fold.dataset.calm]);
  const inMenu = document.activeElement.matches("select");
  const scrolled = all(".scroll[id]", box).map((part) => [part.id, part.scrollLeft, part.scrollTop]);
  const pictures = new Map(all("img", box).map((old) => [old.alt, old]));
  box.innerHTML = html;
  // Until a plot is drawn, the last one holds its place.
  for (const image of all("img.stale", box)) {
    const last = pictures.get(image.alt);
    if (last) image.replaceWith(Object.assign(last, { className: "stale" }));
    pictures.delete(image.alt);
  }
  for (const [id, open, calm] of folds) {
    // A table folds away with its last doubt, but not from under a selector that is in use.
    const fold = document.getElementById(id);
    if (fold && (fold.dataset.calm === calm || (open && inMenu && fold.querySelector(`[id="${focused}"]`)))) fold.open = open;
  }
  for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
  if (focused === null) return;
  const again = document.getElementById(focused);
  (again?.checkVisibility() ? again : box).focus({ preventScroll: true });
}

/** Like `fill`, for a change that the user has not asked for: the parts that are alike stay. */
export function patch(box, html) {
  const parts = (text) => [...Object.assign(document.createElement("template"), { innerHTML: text }).content.children];
  const [known, live] = [parts(shown.get(box)).map((part) => part.outerHTML), [...box.children]];
  let next = 0;
  for (const part of parts(html)) {
    const place = known.indexOf(part.outerHTML, next);
    if (place < 0) box.insertBefore(part, live[next] ?? null);
    for (; next <= place; next++) if (next < place) live[next].remove();
  }
  for (const part of live.slice(next)) part.remove();
  shown.set(box, html);
}

// The field in which the user has typed something that is not yet an edit.
let typing = null;
on("input", "input", (field) => (typing = field));
on("change", "input", () => (typing = null));

/** Show an answer: HTML and plots by their box, and values by their control. */
export function show({ boxes = {}, values = {}, plots = {} }) {
  for (const [id, html] of Object.entries(boxes)) fill($(`#${id}`), html);
  for (const [id, value] of Object.entries(values)) {
    const control = document.getElementById(id);
    const key = control?.type === "checkbox" ? "checked" : "value";
    if (control && control !== typing && control[key] !== value) control[key] = value;
  }
  for (const [id, addresses] of Object.entries(plots)) {
    all(`#${id} img`).forEach((image, place) => Object.assign(image, { src: addresses[place], className: "" }));
  }
}

/** Show why a job failed. */
export const refuse = (box, { error, refusal }) => (refusal ? fill(box, refusal) : complain(box, error));

/** Show a message, as text. */
export function complain(box, message) {
  shown.delete(box);
  const paragraph = Object.assign(document.createElement("p"), { textContent: message });
  paragraph.className = "box problem";
  paragraph.setAttribute("role", "alert");
  box.replaceChildren(paragraph);
}

/** Show a job's progress in a box that holds a span and a progress bar. Null hides it. */
export function progress(box, words, { title, done, total } = {}) {
  // Compiling comes before the first step, and a bar that stood at 0 would look stuck.
  box.hidden = words === null;
  box.querySelector("span").textContent = done ? `${title}: ${Math.floor((100 * done) / total)} %` : words;
  const bar = box.querySelector("progress");
  if (done) bar.value = done / total;
  else bar.removeAttribute("value");
}

export const decoded = (base64) => new Blob([Uint8Array.from(atob(base64), (c) => c.charCodeAt(0))]);

export function save(name, bytes) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(bytes);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function openTab(chosen) {
  for (const tab of all("[role=tab]")) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    document.getElementById(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
}

on("click", "[role=tab]", (tab) => {
  openTab(tab);
  $("#analysis").scrollIntoView();
});
on("keydown", "[role=tab]", (tab, event) => {
  const tabs = all("[role=tab]:not([hidden])");
  const here = tabs.indexOf(tab);
  const next = { ArrowLeft: here - 1, ArrowRight: (here + 1) % tabs.length, Home: 0, End: -1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  tabs.at(next).click();
  tabs.at(next).focus();
});
