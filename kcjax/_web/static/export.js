// Taking a figure or a table away, into a document or a spreadsheet.

import { $, all, decoded, on, save } from "./view.js";

const DPI = 300;
// A PNG's chunk pHYs, with its checksum, for 11811 dots per metre. Without it, Word assumes 96 dpi.
const RESOLUTION = Uint8Array.of(0, 0, 0, 9, 112, 72, 89, 115, 0, 0, 46, 35, 0, 0, 46, 35, 1, 120, 165, 63, 118);
const PNG_HEAD = 33; // bytes
const NUMBER = /^-?\d+(?:\.(\d+))?$/;

function acknowledge(button) {
  button.dataset.words ??= button.firstChild.textContent;
  button.firstChild.textContent = "Copied";
  setTimeout(() => (button.firstChild.textContent = button.dataset.words), 2000);
}

/** The newer interface to the clipboard would strip the formats that keep a name as text. */
function copy(button, contents) {
  const write = (event) => {
    for (const [type, content] of Object.entries(contents)) event.clipboardData.setData(type, content);
    event.preventDefault();
  };
  document.addEventListener("copy", write);
  if (document.execCommand("copy")) acknowledge(button);
  document.removeEventListener("copy", write);
}

const isText = (cell) => cell.matches("th, [data-text]");

/** Excel reads the style and x:num, and LibreOffice sdnum and sdval, whatever their decimal mark. */
function htmlCell(cell) {
  const number = !isText(cell) && NUMBER.exec(cell.textContent);
  const format = number ? `0${number[1] ? "." : ""}${"0".repeat(number[1]?.length ?? 0)}` : "@";
  const value = number ? ` x:num="${number[0]}" sdval="${number[0]}" align="right"` : "";
  const style = `mso-number-format:'${format.replace(/[.@]/, "\\$&")}'`;
  const attributes = `colspan="${cell.colSpan}" style="${style}" sdnum="1033;1033;${format}"${value}`;
  return `<${cell.localName} ${attributes}>${cell.innerHTML}</${cell.localName}>`;
}

function plainCell(cell) {
  const text = cell.textContent.replaceAll(/\s+/g, " ");
  const formula = isText(cell) && /^[=+\-@]/.test(text);
  return (formula ? "'" : "") + text + "\t".repeat(cell.colSpan - 1);
}

on("click", "[data-copy-table]", (button) => {
  const rows = all("tr", button.closest(".table")).map((row) => [...row.cells]);
  const body = rows.map((cells) => `<tr>${cells.map(htmlCell).join("")}</tr>`).join("\n");
  const head = '<html xmlns:x="urn:schemas-microsoft-com:office:excel"><meta charset="utf-8">';
  copy(button, {
    "text/html": `${head}<table border="1" style="border-collapse:collapse">${body}</table></html>`,
    "text/plain": rows.map((cells) => cells.map(plainCell).join("\t")).join("\n"),
  });
});
on("click", "[data-copy]", (button) => copy(button, { "text/plain": $(`#${button.dataset.copy}`).textContent.trim() }));

async function asPng(image) {
  await image.decode();
  const [width, height] = [image.naturalWidth, image.naturalHeight].map((size) => Math.round((size * DPI) / 96));
  const canvas = new OffscreenCanvas(width, height);
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff" });
  pen.fillRect(0, 0, width, height);
  pen.drawImage(image, 0, 0, width, height);
  const picture = await canvas.convertToBlob();
  return new Blob([picture.slice(0, PNG_HEAD), RESOLUTION, picture.slice(PNG_HEAD)], { type: picture.type });
}

on("click", "[data-figure]", async (button) => {
  const [image, format] = [button.closest("figure").querySelector("img"), button.dataset.figure];
  const name = [$("#measurand")?.selectedOptions[0].text, image.alt].filter(Boolean).join(" - ");
  save(`${name}.${format}`, format === "png" ? await asPng(image) : decoded(image.src.split(",")[1]));
});
