// From each change to its answers.

import { afresh, amend, begun, canUndo, compareData, edit, give, saved, state, undo } from "./choices.js";
import { openChooser, take } from "./chooser.js";
import { ask, drop } from "./server.js";
import { $, all, complain, decoded, fill, on, openTab, patch, progress, refuse, save, show, steadily } from "./view.js";

function stop(what, why) {
  const running = !$(`#${what}-busy`).hidden;
  drop(what);
  progress($(`#${what}-busy`), null);
  fill($(`#${what}`), running && why ? `<p class="box">${why}</p>` : "");
  if (what === "compare") $("#compare-offer").hidden = false;
}

function showState() {
  $("#undo").hidden = !canUndo();
  $("#save").hidden = !begun();
  $("#unsaved").hidden = !state.unsaved;
  $("#scope").classList.toggle("asking", state.menu === "method");
  for (const { dataset } of all("#controls [data-choose]")) {
    const file = state.files[dataset.choose];
    $(`#${dataset.choose}-name`).textContent = file?.pasted ? "Pasted cells" : (file?.name ?? "");
  }
  for (const button of all("[data-remove]")) {
    button.hidden = !state.files[button.dataset.remove];
    button.previousElementSibling.hidden = !button.hidden;
  }
}

/** Whatever is shown or under way belongs to earlier choices. */
function outdate() {
  drop("tables", "changes", "result", "plots");
  stop("diagnose");
  for (const what of ["compare", "download"]) stop(what, "This was stopped, since you changed the analysis.");
  $("#analysis").setAttribute("aria-busy", true);
  fill($("#filed"));
  if (!state.replaced) fill($("#changes"));
  showState();
}

/** Mark the fields that a refusal or a warning is about, and no others. */
function blame() {
  for (const field of all("#controls [name]")) {
    const refused = Boolean($(`#no-result [data-parameter=${field.name}]`));
    field.setAttribute("aria-invalid", refused);
    field.classList.toggle("concerned", Boolean($(`#result [data-parameter=${field.name}]`)));
    if (!refused) continue;
    field.closest("details")?.toggleAttribute("open", true);
    $("#controls").scrollTop += Math.max(0, field.parentElement.getBoundingClientRect().bottom - innerHeight);
  }
}

function settle(brief, shown = false) {
  if (!shown) fill($("#result"));
  $("#analysis").hidden = !shown;
  $("#analysis").setAttribute("aria-busy", false);
  $("#brief").textContent = brief;
  progress($("#busy"), null);
  blame();
}

async function readTables() {
  const read = await ask("tables", state, () => progress($("#busy"), "Reading…"));
  if (!read) return false;
  if (read.error) refuse($("#trouble"), read);
  else fill($("#trouble")), amend({ ...read.state, edits: [], ready: read.ready });
  show(read);
  if (state.replaced) ask("changes", state).then((changes) => changes && state.replaced && show(changes));
  if (!read.ready) fill($("#no-result")), settle("No result yet");
  return read.ready;
}

/** A report holds the diagnosis, so the page must not say less. */
async function diagnose() {
  const found = await request("diagnose", "Diagnosing…");
  if (!found) return;
  if (found.error) complain($("#result .pending"), `The diagnosis failed: ${found.error}`);
  else patch($("#result"), found.result), settle(found.brief, true);
}

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));
let turn = 0;
let reading;

async function update(patience = 0) {
  const mine = ++turn;
  if (!(await started)) return;
  outdate();
  if (!(await (reading = readTables()))) return;
  if (patience) await pause(patience);
  if (mine !== turn) return;
  const result = await ask("result", state, (bar) => progress($("#busy"), "Computing…", bar));
  if (!result) return;
  if (result.error) return refuse($("#no-result"), result), settle("No result");
  steadily($("#result"), () => show(result));
  fill($("#no-result"));
  for (const part of all("#compare-tab, #diagnose-tab, #studies-choice")) part.hidden = !result.studies;
  if ($("[role=tab][aria-selected=true]").hidden) openTab($("#result-tab"));
  settle(result.brief, true);
  const drawn = await ask("plots", state, () => progress($("#busy"), "Drawing…"));
  if (!drawn) return;
  progress($("#busy"), null);
  show(drawn);
  if (drawn.error) {
    complain($("#no-result"), drawn.error);
    for (const image of all("img.stale")) image.removeAttribute("src");
  }
  // A simulation cannot be stopped at once, and would slow a run of ticks.
  await pause(400);
  if (result.studies && mine === turn) diagnose();
}

/** Run a job that has its progress in its own panel. */
async function request(kind, words, more = {}) {
  stop(kind);
  const busy = $(`#${kind}-busy`);
  progress(busy, words);
  const answer = await ask(kind, { ...state, ...more }, (bar) => progress(busy, words, bar));
  if (!answer) return null;
  if (busy.contains(document.activeElement)) $(`#${kind}`).focus();
  progress(busy, null);
  if (answer.error) refuse($(`#${kind}`), answer);
  else show(answer);
  return answer;
}

on("click", "#run-compare", async () => {
  const running = request("compare", "Working…");
  $("#compare-offer").hidden = true;
  $("[data-stop=compare]").focus();
  if ((await running)?.error) $("#compare-offer").hidden = false;
});
on("click", "[data-download]", async ({ dataset }) => {
  const answer = await request("download", "Preparing the file…", { suffix: dataset.download });
  if (answer?.name) save(answer.name, decoded(answer.base64));
});
on("click", "#save", async () => {
  await reading; // Leaving a field for this button has just made an edit.
  const asked = state;
  const answer = await ask("save", asked);
  if (!answer) return;
  if (answer.error) return complain($("#filed"), `The evaluation was not saved: ${answer.error}`), scrollTo(0, 0);
  save(answer.name, decoded(answer.base64));
  saved(asked, answer.settings);
  showState();
  if (answer.settings !== asked.settings) update();
});
on("click", "[data-stop]", (button) => {
  stop(button.dataset.stop);
  button.closest("[role=tabpanel]").querySelector("button").focus();
});
on("click", "[data-save]", ({ dataset }) => save(state.files[dataset.save].name, state.files[dataset.save].bytes));

function valueOf(control) {
  if (control.type === "checkbox") return control.checked;
  const exact = control.selectedOptions?.[0].dataset.value;
  return exact ? JSON.parse(exact) : control.value;
}

function sayK(field) {
  const k = Number(field.value.trim().replace(",", "."));
  field.setCustomValidity(k > 0 && k < Infinity ? "" : "Type a positive number, such as 1.96.");
  if (field.reportValidity()) edit({ do: "option", purpose: field.dataset.k, name: "k", value: k }), update();
}

on("click", "button[data-edit]", (button, { detail: clicks }) => {
  // The second half of a double click would fall on whatever has taken the button's place.
  if (clicks < 2) edit(JSON.parse(button.dataset.edit)), update();
});
on("change", "[data-edit]", (control) => {
  edit({ ...JSON.parse(control.dataset.edit), value: valueOf(control) }, control.options && control.id);
  if (control.matches("[data-other-data]") && state.ready) compareData();
  // The arrow keys pass through many methods, and each would have to be compiled.
  update(control.id === "method" ? 200 : 0);
});
on("change", "#measurand", (menu) => (amend({ measurand: valueOf(menu), menu: null }), update()));
on("click", "#undo", () => (undo(), update()));
on("click", "#afresh", () => (afresh("data"), update()));
on("click", "#seen", () => (amend({ before: null, replaced: false }), fill($("#changes"))));
on("click", "[data-use-k]", (button) => sayK($(`#${button.dataset.useK}`)));
on("keydown", "[data-k]", (field, event) => event.key === "Enter" && sayK(field));
on("click", "[data-remove]", (button) => {
  give(button.dataset.remove, null);
  update();
  Object.assign(button.previousElementSibling, { hidden: false }).focus();
});
on("click", "[data-choose]", (button) => openChooser(button.dataset.choose, button));
on("submit", "#controls", (_, event) => event.preventDefault());

document.addEventListener("given", ({ detail: purpose }) => {
  for (const id of ["changes", "readings", "result", "no-result"]) fill($(`#${id}`));
  $("#analysis").hidden = true;
  openTab($("#result-tab"));
  update();
  $("#controls").scrollTop = $(`#${purpose}-name`).closest("section").offsetTop;
});
// Nothing is stored, so leaving the page loses the work.
addEventListener("beforeunload", (event) => {
  if (state.unsaved) event.preventDefault();
});

const started = ask("menus", {}, () => progress($("#busy"), "Starting…")).then((menus) => {
  progress($("#busy"), null);
  if (menus.error) for (const box of all("#datasets, #trouble")) complain(box, menus.error);
  else show(menus);
  return !menus.error;
});

const { dataset, file } = document.body.dataset;
if (dataset) take({ dataset, name: dataset });
else if (file) take({ name: file, bytes: new Blob([await (await fetch("first")).arrayBuffer()]) });
else openChooser("data");
