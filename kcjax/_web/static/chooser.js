// Taking in a table: pasted cells, a file, or a data set; or a whole evaluation.

import { begun, give, numbered, open, state } from "./choices.js";
import { ask } from "./server.js";
import { $, all, complain, decoded, fill, on } from "./view.js";

const EXAMPLE = "Laboratory\tValue\tu\nLab A\t10.12\t0.05\nLab B\t10.03\t0.08\nLab C\t9.98\t0.06";
const EXAMPLES = { correlation: "Laboratory\tLaboratory\tr\nLab A\tLab B\t0.4" };
const pastedName = (purpose) => (purpose === "data" ? "pasted.txt" : `pasted-${purpose}.txt`);
let purpose = "data";
let opener = null;

export async function openChooser(wanted, from = null) {
  $("#cells").value = state.files[wanted]?.pasted ? await state.files[wanted].bytes.text() : "";
  [purpose, opener] = [wanted, from];
  const { title, about } = $(`#${purpose}-choose`).dataset;
  [$("#chooser-title").textContent, $("#chooser-about").textContent] = [title, about];
  for (const part of all("[data-for-data]")) part.hidden = purpose !== "data";
  fill($("#chooser-problem"));
  $("#cells").placeholder = EXAMPLES[purpose] ?? EXAMPLE;
  $("#back").hidden = !begun();
  $("#chooser").hidden = false;
  $("#workspace").hidden = true;
  $("#cells").focus();
}

function closeChooser(focus) {
  purpose = "data";
  $("#chooser").hidden = true;
  $("#workspace").hidden = false;
  scrollTo(0, 0);
  focus?.focus({ preventScroll: true });
}

async function refuse(message) {
  if ($("#chooser").hidden) await openChooser(purpose);
  complain($("#chooser-problem"), message);
}

async function openEvaluation(source) {
  const answer = await ask("open", { files: { evaluation: numbered(source) } });
  if (!answer) return;
  const { error, settings, origin, files } = answer;
  if (error) return refuse(error);
  for (const [purpose, { base64, ...file }] of Object.entries(files)) {
    const pasted = file.name === pastedName(purpose);
    if (!file.dataset) files[purpose] = numbered({ ...file, bytes: decoded(base64), pasted });
  }
  open({ settings, origin, files });
  announce("data");
}

export function take(source) {
  if (/\.toml$/i.test(source.name)) return openEvaluation(source);
  give(purpose, source);
  announce(purpose);
}

function announce(taken) {
  closeChooser($("#readings"));
  document.dispatchEvent(new CustomEvent("given", { detail: taken }));
}

async function takeFile(file, pasted = false) {
  const most = Number(document.body.dataset.mostBytes);
  if (file.size > most) return refuse(`${file.name} is above the limit of ${most / 1e6} MB.`);
  try {
    // A copy, since the browser refuses to read a file again once it has been saved anew.
    take({ name: file.name, bytes: new Blob([await file.arrayBuffer()]), pasted });
  } catch {
    refuse(`${file.name} cannot be opened. It may be a folder, or locked by another program.`);
  }
}

function takeCells() {
  const text = $("#cells").value;
  if (!text.trim()) return refuse("There are no cells yet. Copy them in your spreadsheet, and paste them below.");
  takeFile(new File([text], pastedName(purpose)), true);
}

on("click", "#read-cells", takeCells);
on("click", "#open", () => $("#file").click());
on("click", "#back", () => closeChooser(opener));
on("click", "button[data-dataset]", ({ dataset }) => take({ dataset: dataset.dataset, name: dataset.dataset }));
on("change", "#file", async (input) => {
  if (input.files.length) await takeFile(input.files[0]);
  input.value = ""; // so that the same file can be chosen again, once it is corrected
});

const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const { files } = event.dataTransfer;
  if (files.length === 1) takeFile(files[0]);
  else refuse("Drop one file at a time.");
});
