// Sortable result tables, and pages that follow a job until it finishes.

for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.querySelector("button").addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const numeric = heading.classList.contains("number");
      const value = (row) => row.cells[column].dataset.value ?? row.cells[column].textContent;
      const rows = [...table.tBodies[0].rows].sort((first, second) => {
        const [a, b] = [value(first), value(second)];
        if (a === "" || b === "") return (a === "") - (b === ""); // unknown comes last
        return sign * (numeric ? a - b : a.localeCompare(b, undefined, { numeric: true }));
      });
      table.tBodies[0].append(...rows);
    });
  });
}

async function follow(panel) {
  try {
    const job = await (await fetch(panel.dataset.statusUrl)).json();
    if (job.finished) return location.reload();
    panel.querySelector("progress").value = job.progress;
    panel.querySelector("span").textContent =
      job.state === "queued" ? "Waiting for a worker." : job.message || "Working.";
  } catch {
    panel.querySelector("span").textContent = "The server does not answer; still trying.";
  }
  setTimeout(follow, 700, panel);
}
document.querySelectorAll("[data-status-url]").forEach(follow);
