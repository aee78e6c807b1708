// The routes table: filtered, sorted, and shown a page at a time.

const PAGE_ROWS = 25;

function addRoutesTable(section) {
  const natural = new Intl.Collator("en", { numeric: true }).compare;
  const lasts = (route) => nodes[route[0]].lifetime_s ?? Number.MAX_VALUE;
  const comparisons = [
    (a, b) => natural(nodes[a[0]].id, nodes[b[0]].id),
    (a, b) => natural(nodes[a[1]].id, nodes[b[1]].id),
    (a, b) => a[2] - b[2],
    (a, b) => a[3] - b[3],
    (a, b) => lasts(a) - lasts(b),
  ];
  const headings = [...section.querySelectorAll("th")];
  const state = { column: 2, direction: -1, first: 0 };

  const name = (index) =>
    element("td", {}, element("button", { class: "node", "data-node": index }, nodes[index].id));
  const number = (text) => element("td", { class: "number" }, text);
  const row = ([from, to, rate, share]) => {
    const numbers = [amount(rate), `${amount(100 * share)}%`, nodes[from].lasts];
    return element("tr", {}, name(from), name(to), ...numbers.map(number));
  };

  function update(change) {
    const { column, direction, first } = Object.assign(state, change);
    const text = byId("filter").value.trim().toLowerCase();
    const matches = nodes.map((node) => node.id.toLowerCase().includes(text));
    const routes = data.routes.filter(([from, to]) => matches[from] || matches[to]);
    routes.sort((a, b) => direction * comparisons[column](a, b));
    const page = routes.slice(first, first + PAGE_ROWS);
    section.querySelector("tbody").replaceChildren(...page.map(row));
    headings.forEach((heading, i) => {
      const order = direction > 0 ? "ascending" : "descending";
      heading.setAttribute("aria-sort", i === column ? order : "none");
    });
    const range = `${amount(first + 1)} to ${amount(first + page.length)}`;
    byId("shown").value = page.length ? `${range} of ${amount(routes.length)}` : "No route matches";
    byId("previous").hidden = byId("next").hidden = routes.length <= PAGE_ROWS;
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE_ROWS >= routes.length;
  }

  headings.forEach((heading, column) => {
    heading.onclick = () =>
      update({ column, direction: column === state.column ? -state.direction : 1, first: 0 });
  });
  byId("filter").oninput = () => update({ first: 0 });
  byId("previous").onclick = () => update({ first: state.first - PAGE_ROWS });
  byId("next").onclick = () => update({ first: state.first + PAGE_ROWS });
  // The byte-order mark tells Excel that the file is UTF-8.
  const file = URL.createObjectURL(new Blob(["\ufeff", data.csv], { type: "text/csv" }));
  byId("download").onclick = () => element("a", { href: file, download: "routes.csv" }).click();
  update({});
}
