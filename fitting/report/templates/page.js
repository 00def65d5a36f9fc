"use strict";
const simulated = document.getElementById("simulated") !== null;

function csvCell(content) {
  const text = content.trim().replace(/\s+/g, " ");
  if (text === "–") return "";
  if (/^-?\d+(,\d{3})*(\.\d+)?(e[-+]?\d+)?$/.test(text)) return text.replaceAll(",", "");
  // A spreadsheet would run text that begins like a formula.
  return '"' + text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""') + '"';
}

function saveTable(table) {
  const ends = (cell) => [...(cell?.querySelectorAll(".interval > span") ?? [])];
  const lines = [...table.rows].map((row, index) => {
    // An interval becomes two columns of numbers.
    const cells = [...row.cells].flatMap((cell, column) => {
      if (!ends(table.rows[index || 1]?.cells[column]).length) return [cell.textContent];
      if (index) return ends(cell).map((end) => end.textContent);
      return [cell.textContent + ", from", cell.textContent + ", to"];
    }).map(csvCell);
    if (simulated) cells.push(index ? "true" : "simulated_data");
    return cells.join(",") + "\r\n";
  });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = table.dataset.name + ".csv";
  link.click();
}

for (const table of document.querySelectorAll("table[data-name]")) {
  const button = document.createElement("button");
  button.textContent = "Save table as CSV";
  button.addEventListener("click", () => saveTable(table));
  table.parentElement.after(button);
}

// Paper cannot unfold.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
});
