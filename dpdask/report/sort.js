// Each cell carries its rank in its column, so no text is ever parsed.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  headings[0].setAttribute("aria-sort", "ascending");
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      const rank = (row) => Number(row.cells[column].dataset.rank);
      table.tBodies[0].append(...[...rows].sort((a, b) => direction * (rank(a) - rank(b))));
    });
  });
}
