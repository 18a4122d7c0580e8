// Sorting, filtering and folding of the tables, whose rows are all in the page already.
"use strict";

function sortTable(heading) {
  const body = heading.closest("table").tBodies[0];
  const numeric = heading.classList.contains("number");
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");

  const words = new Intl.Collator("en", { numeric: true });
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const key = numeric ? parseFloat(cell.dataset.value) : cell.textContent;
    return { row, key, missing: Number.isNaN(key) };
  });
  keyed.sort((a, b) => {
    // An undefined number is neither high nor low, so it comes last both ways.
    if (a.missing || b.missing) return a.missing - b.missing;
    return (numeric ? a.key - b.key : words.compare(a.key, b.key)) * (descending ? -1 : 1);
  });
  body.replaceChildren(...keyed.map(({ row }) => row));
  showRows(heading.closest(".table"));
}

function showRows(table) {
  const words = (table.querySelector("input")?.value.toLowerCase() ?? "").match(/\S+/g) ?? [];
  const more = table.querySelector(".more");
  const limit = more ? Number(more.dataset.first) : Infinity;
  const rows = table.querySelector("tbody").rows;
  let matches = 0;
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word)) || ++matches > limit;
  }
  table.querySelector(".count").textContent = words.length
    ? `${matches} of ${rows.length} rows match`
    : "";
  if (more) {
    more.hidden = matches <= limit;
    more.textContent = `Show all ${matches} rows`;
  }
}

function showAllRows(table) {
  table.querySelector(".more").remove();
  showRows(table);
  table.querySelector(".scroll").focus({ preventScroll: true });
}
