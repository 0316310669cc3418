// Sorts the rows by each cell's data-value. Unknown values stay last in either direction.
const body = document.querySelector("tbody");
const headings = [...document.querySelectorAll("thead th")];
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

function sortBy(heading, sign) {
  const column = heading.cellIndex;
  const isNumber = body.rows[0].cells[column].matches(".number, .warnings");
  const rows = [...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[column].dataset.value);
    if (a === b || a === "" || b === "") return (a === "") - (b === "");
    return sign * (isNumber ? a - b : byName(a, b));
  });
  body.append(...rows);
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

// The order is kept for the way back from a case, where the browser allows it.
const key = `cpr-dl order ${location.pathname}`;
for (const heading of headings) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    sortBy(heading, sign);
    try {
      localStorage.setItem(key, JSON.stringify([heading.textContent, sign]));
    } catch {}
  });
}
try {
  const [text, sign] = JSON.parse(localStorage.getItem(key));
  sortBy(headings.find((heading) => heading.textContent === text), sign);
} catch {}
