// Filters the timeline.

function startFilter() {
  const form = document.getElementById("filter");
  const lines = [...document.querySelectorAll("#lines > li")];
  const apply = () => {
    const { text, kind, rank, track } = Object.fromEntries(new FormData(form));
    for (const line of lines) {
      line.hidden = !(
        (!kind || line.dataset.kind === kind) &&
        (!rank || Number(line.dataset.rank) >= Number(rank)) &&
        (!track || line.dataset.track === track) &&
        line.textContent.replace(/\s+/g, " ").toLowerCase().includes(text.trim().toLowerCase())
      );
    }
    const shown = lines.filter((line) => !line.hidden).length;
    document.getElementById("filter-count").value = `${shown} of ${lines.length}`;
  };
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  apply();
}
