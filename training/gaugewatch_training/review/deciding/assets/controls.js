// What the keys and buttons of a review do.

let queue = Promise.resolve(), waiting = 0;

// One thing at a time and in the order asked, so that a quick key never lands on the wrong fault.
function inTurn(task) {
  byId("review").ariaBusy = ++waiting > 0;
  queue = queue.then(task).catch((error) => {
    tell(`Not saved: ${error.message}.`, true);
    showPanel();
  }).finally(() => { byId("review").ariaBusy = --waiting > 0; });
}

const keptAs = (item) => (item.decision === "marked" ? "marked" : "confirmed");

async function save(decision, change = {}) {
  const { id, sensor, first, last, kind } = review.current;
  const subject = id ? { id } : { sensor, first, last, kind };
  const answer = await call("/decisions", {}, { ...subject, decision, comment: review.comment, ...change });
  unsentComments.delete(id);
  review.latest = decision === "undecided" ? null : answer.id;
  takeItems(answer.faults);
  review.current = review.items.get(answer.id) ?? null;
  tell(`Saved in ${byId("review").dataset.file}: ${sensor} from ${when(Date.parse(review.current?.first ?? first))} is ${decision}.`);
  showPanel();
}

// A new mark is only saved when asked. Changing any other fault confirms it.
async function amend(change) {
  if (review.current.id) return save(keptAs(review.current), change);
  Object.assign(review.current, change);
  showPanel();
}

async function step(way, wanted = () => true, order = steps()) {
  const place = order.findIndex((fault) => fault.id === review.current?.id);
  const onward = place < 0 ? order : [...order.slice(place + 1), ...order.slice(0, place)];
  const next = (way > 0 ? onward.find(wanted) : onward.findLast(wanted));
  if (next) await takeInHand(review.items.get(next.id));
}
const undecided = (fault) => standingOf(fault) === "undecided";

async function decide(decision) {
  const order = steps(), draft = !review.current.id; // a filter may drop the fault once it is decided
  review.picking = [];
  await save(decision);
  if (!draft) await step(1, undecided, order);
}

function nearest(time) {
  const { at } = review.readings, after = at.findIndex((other) => other >= time);
  if (after <= 0) return after < 0 ? at.length - 1 : 0;
  return time - at[after - 1] < at[after] - time ? after - 1 : after;
}

// An end that passes the other takes it along.
async function moveEnd(end, place) {
  const { times, at } = review.readings, row = Math.min(Math.max(place, 0), times.length - 1), [from, to] = endsOf(review.current);
  const passes = end === "first" ? at[row] > to : at[row] < from;
  await amend(passes ? { first: times[row], last: times[row] } : { [end]: times[row] });
  if (at[row] < view[0] || at[row] > view[1]) showStretch(...endsOf(review.current));
}
const nudge = (end, by) => moveEnd(end, nearest(Date.parse(review.current[end])) + by);

function pick(...ends) {
  review.picking = ends;
  const unsaved = review.current.id ? "" : "Not saved yet. ";
  if (ends.length) tell(`${unsaved}Pick its ${ends[0] === "first" ? "start" : "end"} on the plot, or set it below.`);
  else if (unsaved) tell("Press Save to keep this mark.");
  showPanel();
}

async function mark(sensor) {
  const readings = await readingsOf(sensor);
  if (!readings.times.length) throw new Error(`${sensor} has no readings`);
  review.readings = readings;
  const middle = readings.times[nearest((view[0] + view[1]) / 2)];
  await takeInHand({ sensor, kind: "fault", first: middle, last: middle, decision: "marked" });
  pick("first", "last");
}

// Deciding moves on, so from an undecided fault this goes back to the latest decision.
async function undo() {
  if (review.current.decision === "undecided") await takeInHand(review.items.get(review.latest));
  const { id } = review.current;
  if (id) await save("undecided");
  else tell("");
  await takeInHand(review.items.get(id) ?? review.items.get((steps().find(undecided) ?? steps()[0])?.id));
}

const actions = {
  confirm: () => decide(keptAs(review.current)),
  reject: () => decide("rejected"),
  undo,
  previous: () => step(-1),
  next: () => step(1),
  undecided: () => step(1, undecided),
  mark: () => mark(review.current?.sensor ?? data.series.find((series) => series.points).name),
};
for (const end of ["first", "last"]) {
  actions[`${end}-earlier`] = (size) => nudge(end, -size);
  actions[`${end}-later`] = (size) => nudge(end, size);
  actions[`${end}-pick`] = () => (review.picking[0] === end ? (tell(""), pick()) : pick(end));
}
const act = (name, far) => inTurn(() => byId(name).disabled || actions[name](far ? 10 : 1));

const KEYS = {
  c: "confirm", r: "reject", u: "undo", k: "previous", j: "next", n: "undecided", m: "mark",
  a: "first-earlier", s: "first-later", d: "last-earlier", f: "last-later", 1: "first-pick", 2: "last-pick",
};
const OTHER_KEYS = {
  arrowleft: () => pan(-1), arrowright: () => pan(1), "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2),
  t: () => byId("comment").focus(),
  escape: () => inTurn(() => review.current && (review.current.id ? (tell(""), pick()) : undo())),
};

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("input, select")) {
    if (key === "escape" || (key === "enter" && event.target.matches("input"))) event.target.blur();
    return;
  }
  if (!(key in KEYS || key in OTHER_KEYS)) return;
  event.preventDefault();
  if (key in OTHER_KEYS) return OTHER_KEYS[key]();
  // A key that is held down may move an end, but decides nothing, and gets no further ahead than the saving.
  if (event.repeat && (waiting || !"asdfjk".includes(key))) return;
  byId("review").scrollIntoView({ block: "nearest" });
  act(KEYS[key], event.shiftKey);
});
byId("review").addEventListener("click", ({ target, shiftKey }) => {
  const name = target.closest("[data-action]")?.dataset.action;
  if (!name) return;
  if (document.activeElement.matches("input")) document.activeElement.blur(); // a tap on a button may not
  act(name, shiftKey);
});
byId("picker").addEventListener("click", ({ offsetX }) => {
  const { margin } = focusPlot.layout, share = (offsetX - margin.l) / (focusPlot.clientWidth - margin.l - margin.r);
  const time = view[0] + Math.min(Math.max(share, 0), 1) * (view[1] - view[0]);
  inTurn(async () => {
    const [end, ...rest] = review.picking;
    if (!end) return;
    await moveEnd(end, nearest(time));
    pick(...rest);
  });
});
for (const end of ["first", "last"]) {
  byId(end).addEventListener("change", ({ target: { value } }) => inTurn(() => {
    const time = /^\d{4}-\d\d-\d\d( \d\d(:\d\d){1,2})?$/.test(value.trim()) ? unstamp(value.trim()) : NaN;
    if (Number.isNaN(time)) throw new Error(`write the time like ${when(data.start)}`);
    return moveEnd(end, nearest(time));
  }));
}
byId("kind").addEventListener("change", ({ target: { value } }) => inTurn(() => amend({ kind: value })));
byId("sensor").addEventListener("change", ({ target: { value } }) => inTurn(() => mark(value)));
byId("comment").addEventListener("blur", ({ target: { value } }) => {
  const { shown, current: typedOn } = review;
  if (value === shown) return;
  review.shown = value;
  inTurn(() => {
    const { id, decided, decision } = review.current; // by now, perhaps the next fault
    showComment(id === typedOn.id ? value : review.comment + value.slice(shown.length));
    if (decided) return save(decision);
    if (id) unsentComments.set(id, review.comment);
    tell("The comment will be saved with the decision.");
  });
});
byId("filters").addEventListener("input", () => inTurn(showPanel));
byId("fault-table").tHead.addEventListener("click", () => inTurn(showPanel));
addEventListener("beforeunload", (event) => waiting && event.preventDefault());

const showOnPlot = faultTable.choose;
faultTable.choose = (fault) => {
  if (!review.items.has(fault.id)) return showOnPlot(fault);
  byId("review").scrollIntoView();
  inTurn(() => takeInHand(review.items.get(fault.id)));
};

inTurn(async () => {
  takeItems((await call("/faults")).faults);
  await takeInHand(review.items.get(location.hash.slice(1)) ?? review.items.get((steps().find(undecided) ?? steps()[0])?.id));
});
