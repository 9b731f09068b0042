// Draws the record's plots. Each is drawn only while it is near the screen, on one shared time axis.

const plots = [...document.querySelectorAll(".plot")];
const nearScreen = new Set();
const unpacked = new Map();
let view = [data.start, data.end];
const touch = matchMedia("(pointer: coarse)").matches;

async function unpack(text, length) {
  const packed = Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const buffers = [];
  for (let start = 0; start < planes.length; start += 4 * length) {
    const bytes = new Uint8Array(4 * length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = planes[start + (i % 4) * length + (i >> 2)];
    buffers.push(bytes.buffer);
  }
  if (!length) return [[], [], []];
  let time = data.start;
  const times = Array.from(new Uint32Array(buffers[0]), (step) => (time += 1000 * step));
  return [times, ...buffers.slice(1).map((buffer) => new Float32Array(buffer))];
}

function load(series) {
  if (!unpacked.has(series)) {
    unpacked.set(series, Promise.all([unpack(series.line, series.points), unpack(series.marks, series.flagged)]));
  }
  return unpacked.get(series);
}

function rowsInView(times, margin) {
  const rows = [];
  for (let i = 0; i < times.length; i++) {
    const after = times[Math.min(i + margin, times.length - 1)], before = times[Math.max(i - margin, 0)];
    if (after >= view[0] && before <= view[1]) rows.push(i);
  }
  return rows;
}

// One absurd reading must not flatten the rest, so the scale follows the unflagged ones.
function valueRange(all, sound, band) {
  const extent = (values) => values.reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
  if (!all.length) return [0, 1];
  const [least, most] = extent([...all, ...band]), [low, high] = extent(sound.length > 5 ? sound : all);
  const room = 1.5 * Math.max(high - low, 0.1 * Math.abs(high));
  const range = [Math.max(least, low - room), Math.min(most, high + room)];
  const pad = 0.06 * (range[1] - range[0]) || 1;
  return [range[0] - pad, range[1] + pad];
}

// Markers that would land on one pixel are drawn once.
function markers([times, values, flags], flag, range, width, colour) {
  const trace = { x: [], y: [], text: [], mode: "markers", cliponaxis: false, hovertemplate: "%{text}<extra></extra>" };
  trace.marker = { color: colour, size: [], symbol: [], line: { width: 0 }, opacity: 1 };
  const taken = new Set();
  for (const i of rowsInView(times, 0)) {
    const y = Math.min(Math.max(values[i], range[0]), range[1]);
    const column = Math.round(((times[i] - view[0]) / (view[1] - view[0])) * width / 2);
    const pixel = column * 1000 + Math.round(((y - range[0]) / (range[1] - range[0])) * 70);
    if (flags[i] !== flag || taken.has(pixel)) continue;
    taken.add(pixel);
    trace.x.push(stamp(times[i]));
    trace.y.push(y);
    trace.text.push(`${flag === 3 ? "suspect" : "failed"}: ${+values[i].toPrecision(6)}`);
    trace.marker.symbol.push(y === values[i] ? "circle" : y < values[i] ? "triangle-up" : "triangle-down");
    trace.marker.size.push(y === values[i] ? 5 : 9);
  }
  return trace;
}

// One closed shape for each unbroken stretch, so that the band does not bridge a gap.
function bandShapes(x, expected, width, [least, most]) {
  const shape = { x: [], y: [] };
  for (let start = 0, end = 0; start < x.length; start = ++end) {
    while (end < x.length && Number.isFinite(expected[end] + width[end])) end++;
    for (let i = start; i < end; i++) shape.x.push(x[i]), shape.y.push(Math.min(expected[i] + width[i], most ?? Infinity));
    for (let i = end - 1; i >= start; i--) shape.x.push(x[i]), shape.y.push(Math.max(expected[i] - width[i], least ?? -Infinity));
    if (end > start) shape.x.push(null), shape.y.push(null);
  }
  return shape;
}

// A plot may have a `series` and `shades` of its own.
async function draw(plot) {
  const series = plot.series ?? data.series[plot.dataset.place];
  const [line, marks] = await load(series);
  const wanted = [view, series, plot.shades];
  if (series !== (plot.series ?? series) || wanted.every((part, i) => part === plot.shown?.[i])) return;
  const fresh = !plot.shown;
  plot.shown = wanted;
  const rows = rowsInView(line[0], 1);
  const [times, values, expected, width, scores] = line.map((array) => rows.map((i) => array[i]));
  const x = times.map(stamp), flagged = new Set(marks[0]), top = 3 * Math.max(series.threshold, 1);
  const range = valueRange(
    [...values, ...rowsInView(marks[0], 0).map((i) => marks[1][i])].filter(Number.isFinite),
    values.filter((value, i) => Number.isFinite(value) && !flagged.has(times[i])),
    expected.flatMap((e, i) => (flagged.has(times[i]) ? [] : [e - width[i], e + width[i]])).filter(Number.isFinite),
  );
  const within = (y) => (y === null || Number.isNaN(y) ? null : Math.min(Math.max(y, 2 * range[0] - range[1]), 2 * range[1] - range[0]));
  const band = bandShapes(x, expected, width, series.limits), few = rows.length < 150;
  await Plotly.react(plot, [
    { x: band.x, y: band.y.map(within), mode: "lines", fill: "toself", fillcolor: "#bcd9ee", line: { width: 1, color: "#bcd9ee" }, hoverinfo: "skip" },
    { x, y: values.map(within), customdata: values, mode: few ? "lines+markers" : "lines", marker: { size: 3 }, line: { width: 1, color: "#1f4e79" }, hovertemplate: "%{x|%Y-%m-%d %H:%M}<br>%{customdata:.6~g}<extra></extra>" },
    markers(marks, 3, range, plot.clientWidth, "#e68a00"),
    markers(marks, 4, range, plot.clientWidth, "#b3173b"),
    { x, y: scores.map((s) => Math.min(s, top)), customdata: scores, yaxis: "y2", mode: "lines", line: { width: 0.8, color: "#7b8794" }, hovertemplate: "score %{customdata:.3~g}<extra></extra>" },
  ], {
    margin: { l: plot.clientWidth < 600 ? 48 : 62, r: 12, t: 6, b: 36 },
    dragmode: touch ? false : "zoom", // a finger must be able to scroll the page
    showlegend: false,
    font: { size: 11, color: "#5b6773" },
    xaxis: { type: "date", range: view.map(stamp), anchor: "y2", gridcolor: "#eef1f4" },
    yaxis: { domain: [0.27, 1], range, fixedrange: true, zeroline: false, gridcolor: "#eef1f4", title: { text: asText(series.unit) } },
    yaxis2: { domain: [0, 0.2], range: [-0.1 * top, 1.05 * top], fixedrange: true, zeroline: false, showgrid: false, tickvals: [series.threshold], tickformat: ".3~g", title: { text: "score" } },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: series.threshold, y1: series.threshold, line: { width: 1, dash: "dash", color: "#e68a00" } }, ...(plot.shades ?? [])],
  }, config);
  if (fresh) {
    plot.on("plotly_relayout", (change) => {
      if (change["xaxis.range[0]"] || change["xaxis.range[1]"]) show(...plot.layout.xaxis.range.map(unstamp));
    });
  }
}

function show(from, to) {
  view = [from, Math.max(to, from + 1000)];
  nearScreen.forEach(draw);
}

// Stays within the record, and keeps its span if it can.
function showAround(middle, span) {
  const [least, most] = [data.start - data.interval, data.end + data.interval];
  const width = Math.min(Math.max(span, 4 * data.interval), most - least);
  const from = Math.min(Math.max(middle - width / 2, least), most - width);
  show(from, from + width);
}
const zoom = (factor) => showAround((view[0] + view[1]) / 2, factor * (view[1] - view[0]));
const pan = (way) => showAround((view[0] + view[1] + way * (view[1] - view[0])) / 2, view[1] - view[0]);
const showStretch = (from, to) => showAround((from + to) / 2, to - from + 2 * Math.max(to - from, 24 * data.interval));

function jump(place, from, to) {
  showStretch(from, to);
  plots.find((plot) => +plot.dataset.place === place).previousElementSibling.scrollIntoView();
}

const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) nearScreen.add(target), draw(target);
    else nearScreen.delete(target);
  }
}, { rootMargin: "500px" });
plots.forEach((plot) => watcher.observe(plot));

document.getElementById("reset").addEventListener("click", () => show(data.start, data.end));
document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset?.from) jump(+dataset.sensor, +dataset.from, +dataset.to);
  if (dataset?.zoom) zoom(+dataset.zoom);
  if (dataset?.pan) pan(+dataset.pan);
});
