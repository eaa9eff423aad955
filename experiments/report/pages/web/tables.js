"use strict";
// A table too wide for its place is folded: each row becomes a block of labelled values.

// Returns a row's cells, one for each column.
function byColumn(row) {
  return [...(row?.cells ?? [])].flatMap((cell) => Array(cell.colSpan).fill(cell));
}

function labelCells(table) {
  const [headings, groups] = [-1, -2].map((n) => byColumn([...(table.tHead?.rows ?? [])].at(n)));
  for (const row of table.querySelectorAll("tbody tr")) {
    byColumn(row).forEach((cell, n) => {
      if (cell.tagName !== "TD") return;
      cell.dataset.label = headings[n]?.textContent ?? "";
      if (groups[n] === groups[n - 1]) return;
      const name = Object.assign(groups[n].cloneNode(true), { className: "when-folded", colSpan: 1 });
      cell.before(name);
    });
  }
}

function fitTables() {
  for (const place of document.querySelectorAll(".scroll")) {
    place.classList.remove("folded");
    place.classList.toggle("folded", place.scrollWidth > place.clientWidth);
  }
}

document.querySelectorAll(".scroll > table").forEach(labelCells);
fitTables();
addEventListener("resize", fitTables);
matchMedia("print").addEventListener("change", fitTables);
