// Saves a figure as SVG or PNG, and a table as CSV, as they stand on the page.
"use strict";

const PNG_SCALE = 2;

function download(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

/** A number loses its separators. Text that a spreadsheet would run gets a leading apostrophe. */
function csvCell(cell) {
  let text = cell.dataset.full ?? cell.textContent.replace(/\s+/g, " ").trim();
  if (cell.tagName === "TD" && /^[+-]?[\d,.]+(e[+-]?\d+)?$/.test(text)) return text.replace(/^\+|,/g, "");
  if (text === "-") return "";
  if (/^[=+\-@]/.test(text)) text = `'${text}`;
  return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function asCsv(table) {
  const shown = (parts) => [...parts].filter((part) => !part.hidden);
  const lines = shown(table.rows).map((row) => `${shown(row.cells).map(csvCell).join(",")}\n`);
  // Without the mark, Excel garbles accents.
  return `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${lines.join("")}`)}`;
}

async function asSvg(figure) {
  const plot = figure.querySelector(".plot");
  if (!plot) return figure.querySelector("img").src;
  return Plotly.toImage(plot, { format: "svg", width: plot.layout.width, height: plot.layout.height });
}

async function asPng(figure) {
  const image = Object.assign(new Image(), { src: await asSvg(figure) });
  await image.decode();
  const size = { width: PNG_SCALE * image.naturalWidth, height: PNG_SCALE * image.naturalHeight };
  const canvas = Object.assign(document.createElement("canvas"), size);
  canvas.getContext("2d").drawImage(image, 0, 0, size.width, size.height);
  return canvas.toDataURL("image/png");
}

document.addEventListener("click", async ({ target }) => {
  const kind = target.dataset?.save;
  if (!kind) return;
  const makers = {
    csv: () => asCsv(target.closest(".table").querySelector("table")),
    svg: () => asSvg(target.closest("figure")),
    png: () => asPng(target.closest("figure")),
  };
  download(await makers[kind](), `${target.parentElement.dataset.name}.${kind}`);
});
