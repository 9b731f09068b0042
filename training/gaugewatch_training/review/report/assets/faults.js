// The table of faults, with its sorting and filters.

const MOST_ROWS = 1000;
const SEVERITIES = ["low", "medium", "high"];
const places = new Map(data.series.map((series, place) => [series.name, place]));
const words = (kind) => kind.replaceAll("_", " ");
const stationOf = (fault) => data.stations[places.get(fault.sensor)];
const amount = (fault, value) => (value === null ? "" : `${+value.toPrecision(5)} ${data.series[places.get(fault.sensor)].unit}`.trim());
const collator = new Intl.Collator("en", { numeric: true });

// Text is only ever appended as text.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
const pill = (text) => (text ? element("span", { className: `pill ${text}` }, text) : "");

// `key` is what a column sorts by, and `first` the way that it sorts at first.
const faultTable = {
  faults: data.faults,
  columns: [
    { title: "Since", style: "tight", first: -1, key: (f) => f.since, cell: (f) => element("button", { className: "link", onclick: () => faultTable.choose(f) }, when(f.since)) },
    { title: "Sensor", style: "name", first: 1, key: (f) => f.sensor, cell: (f) => f.sensor },
    { title: "Kind", first: 1, key: (f) => f.kind, cell: (f) => words(f.kind) },
    { title: "Severity", first: -1, key: (f) => SEVERITIES.indexOf(f.severity), cell: (f) => pill(f.severity) },
    {
      title: "Lasted", first: -1, key: (f) => (f.until ?? data.end) - f.since,
      cell: (f) => (f.until === null ? element("strong", {}, `still open, ${lasting(data.end - f.since)}`) : lasting(f.until - f.since) + (f.ending === "accepted" ? ", not back" : "")),
    },
    { title: "Read", style: "number", label: "read", cell: (f) => amount(f, f.observed) },
    { title: "Expected", style: "number", label: "expected", cell: (f) => amount(f, f.expected) },
  ],
  filters: [],
  order: null,
  choose: (fault) => jump(places.get(fault.sensor), fault.since, fault.until ?? data.end),
  decorate: () => {},
};
faultTable.order = [faultTable.columns[0], -1];

function addFilter(name, everything, valueOf, values = [...new Set(data.faults.map(valueOf))].filter(Boolean).sort(collator.compare)) {
  const select = element("select", { id: `filter-${name}`, ariaLabel: `Filter by ${name}`, hidden: values.length < 2, onchange: listFaults },
    new Option(everything, ""), ...values.map((value) => new Option(value, value)));
  document.getElementById("filters").append(select);
  faultTable.filters.push((fault) => !select.value || valueOf(fault) === select.value);
}

// Those that pass the filters, in the table's order.
function listedFaults() {
  const [{ key }, way] = faultTable.order;
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  return faultTable.faults.filter((fault) => faultTable.filters.every((passes) => passes(fault)))
    .sort((a, b) => way * compare(key(a), key(b)) || b.since - a.since);
}

function sortBy(column) {
  faultTable.order = [column, faultTable.order[0] === column ? -faultTable.order[1] : column.first];
  listFaults();
}

function listFaults() {
  const table = document.getElementById("fault-table"), listed = listedFaults(), { columns, order, faults } = faultTable;
  if (table.tHead.rows[0]?.cells.length !== columns.length) {
    table.tHead.replaceChildren(element("tr", {}, ...columns.map((column) => (column.key
      ? element("th", {}, element("button", { className: "link", onclick: () => sortBy(column) }, column.title))
      : element("th", { className: `${column.style} wide-only` }, column.title)))));
  }
  columns.forEach((column, i) => { table.tHead.rows[0].cells[i].ariaSort = column !== order[0] ? null : order[1] > 0 ? "ascending" : "descending"; });
  table.tBodies[0].replaceChildren(...listed.slice(0, MOST_ROWS).map((fault) => {
    const row = element("tr", {}, ...columns.map((column) => {
      const cell = element("td", { className: column.style ?? "" }, column.cell(fault));
      if (column.label) cell.dataset.label = column.label;
      return cell;
    }));
    faultTable.decorate(row, fault);
    return row;
  }));
  table.hidden = document.getElementById("filters").hidden = !faults.length;
  document.getElementById("fault-count").textContent = !faults.length ? "None."
    : `${listed.length} of ${faults.length} faults.${listed.length > MOST_ROWS ? ` The first ${MOST_ROWS} are shown; sort or filter to see others.` : ""}`;
}

const search = document.getElementById("search");
search.addEventListener("input", listFaults);
faultTable.filters.push((fault) => fault.sensor.toLowerCase().includes(search.value.trim().toLowerCase()));
addFilter("station", "Any station", stationOf);
addFilter("kind", "Any kind", (fault) => words(fault.kind));
addFilter("severity", "Any severity", (fault) => fault.severity, SEVERITIES.toReversed());
addFilter("state", "Open or over", (fault) => (fault.until === null ? "open" : "over"), ["open", "over"]);
listFaults();
