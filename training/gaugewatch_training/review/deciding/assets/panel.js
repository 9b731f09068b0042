// Shows the fault in hand, and the decisions in the table of faults.

const byId = (id) => document.getElementById(id);
const focusPlot = byId("focus");
const found = new Map(data.faults.map((fault) => [fault.id, fault]));
// `current` has no id while it is a mark that is not yet saved. `picking` lists the ends to be picked.
// `comment` goes with the next save, and `shown` is what its field held before any typing.
const review = { items: new Map(), current: null, readings: null, picking: [], latest: null, comment: "", shown: "" };
const unsentComments = new Map();

const standing = (item) => (!item ? "" : item.covered ? "covered" : item.decision);
const standingOf = (fault) => standing(review.items.get(fault.id));
const endsOf = (item) => [item.first, item.last].map(Date.parse);
// The table's filters and order are those of the steps.
const steps = () => listedFaults().filter((fault) => review.items.has(fault.id));

function tell(text, failed = false) {
  Object.assign(byId("status"), { textContent: text, className: failed ? "failed" : "" });
}

function takeItems(items) {
  review.items = new Map(items.map((item) => [item.id, item]));
  faultTable.faults = [...data.faults, ...items.filter((item) => !found.has(item.id)).map((item) => {
    const [since, last] = endsOf(item);
    return { id: item.id, sensor: item.sensor, kind: item.kind, severity: "", since, until: last + data.interval, observed: null, expected: null };
  })];
}

function shade(item, inHand) {
  const [from, to] = endsOf(item), colour = { rejected: "46,139,70", undecided: "90,103,115" }[item.decision] ?? "110,60,190";
  return {
    type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: stamp(from - data.interval / 2), x1: stamp(to + data.interval / 2),
    fillcolor: `rgba(${colour},${inHand ? 0.16 : 0.08})`, line: { width: inHand ? 1 : 0, color: `rgb(${colour})` },
  };
}

function describe(item) {
  const [from, to] = endsOf(item), fault = found.get(item.id);
  const count = review.readings.at.filter((time) => from <= time && time <= to).length;
  const moved = item.found && (item.found[0] !== item.first || item.found[1] !== item.last);
  return [
    `${count.toLocaleString("en")} reading${count === 1 ? "" : `s over ${lasting(to - from + data.interval)}`}.`,
    fault && fault.observed !== null && `It read ${amount(fault, fault.observed)}${fault.expected === null ? "" : ` where ${amount(fault, fault.expected)} was expected`}.`,
    moved && `Found from ${item.found.map((time) => when(Date.parse(time))).join(" to ")}.`,
    item.covered && "Other decisions cover all its readings.",
    item.overruled && `A later decision says otherwise of ${item.overruled} of them.`,
    item.decided && `Decided ${item.decided.slice(0, 16).replace("T", " ")} UTC.`,
  ].filter(Boolean).join(" ");
}

function showPanel() {
  const { current: item, items, picking } = review, order = steps(), place = order.findIndex((fault) => fault.id === item?.id);
  const left = [...items.values()].filter((other) => standing(other) === "undecided").length;
  const draft = Boolean(item && !item.id), fixed = !item || item.decision === "rejected";
  byId("progress").textContent = `${place < 0 ? "" : `${place + 1} of ${order.length} · `}${left ? `${left} to do` : "none left to do"}`;
  byId("heading").replaceChildren(...(!item ? ["No fault to review"] : draft ? [`A missed fault on ${item.sensor}`] : [`${item.sensor}: ${words(item.kind)} `, pill(standing(item))]));
  byId("about").textContent = item ? describe(item) : "You can still mark one that was missed.";
  byId("confirm").firstChild.data = draft ? "Save " : "Confirm ";
  byId("undo").firstChild.data = draft ? "Cancel " : "Undo ";
  byId("stage").hidden = byId("confirm").disabled = byId("comment").disabled = !item;
  byId("reject").disabled = !item || item.decision === "marked";
  byId("undo").disabled = !item || (item.decision === "undecided" && !review.latest);
  byId("kind").disabled = fixed;
  byId("sensor").hidden = !draft;
  byId("picker").hidden = !picking.length;
  for (const end of ["first", "last"]) {
    for (const id of [end, `${end}-earlier`, `${end}-later`, `${end}-pick`]) byId(id).disabled = fixed;
    byId(`${end}-pick`).ariaPressed = picking[0] === end;
    if (document.activeElement !== byId(end)) byId(end).value = item ? when(Date.parse(item[end])) : "";
  }
  listFaults();
  if (!item) return;
  byId("sensor").value = item.sensor;
  byId("kind").value = [...byId("kind").options].some((option) => option.value === item.kind) ? item.kind : "fault";
  const others = [...items.values()].filter((other) => other.sensor === item.sensor && other.id !== item.id && other.decided);
  focusPlot.series = review.readings.series;
  focusPlot.shades = [...others.map((other) => shade(other, false)), shade(item, true)];
  nearScreen.add(focusPlot);
  draw(focusPlot);
}

// What is being typed while an earlier decision is saved is meant for the next fault, so it stays.
function showComment(comment) {
  const field = byId("comment"), typed = document.activeElement === field ? field.value.slice(review.shown.length) : "";
  review.comment = review.shown = comment;
  field.value = comment + typed;
}

async function takeInHand(item) {
  if (item) review.readings = await readingsOf(item.sensor);
  if (review.current && !review.current.id) tell(""); // an unsaved mark is dropped
  Object.assign(review, { current: item ?? null, picking: [] });
  showComment(unsentComments.get(item?.id) ?? item?.comment ?? "");
  history.replaceState(null, "", `${location.search}${item?.id ? `#${item.id}` : ""}`);
  showPanel();
  if (item?.id) showStretch(...endsOf(item));
}

faultTable.order = [faultTable.columns[0], 1];
faultTable.columns.push(
  { title: "Decision", first: -1, key: standingOf, cell: (fault) => pill(standingOf(fault)) },
  { title: "Comment", style: "remark sentence", cell: (fault) => review.items.get(fault.id)?.comment ?? "" },
);
faultTable.decorate = (row, fault) => { row.ariaCurrent = fault.id === review.current?.id ? "true" : null; };
addFilter("decision", "Any decision", standingOf, ["undecided", "confirmed", "rejected", "marked", "covered"]);
