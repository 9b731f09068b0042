// Turns times into the site's clock and back, whatever the zone of the browser.

const offsetAt = (time) => (data.offsets.findLast(([from]) => from <= time) ?? data.offsets[0])[1];
// Plotly would show a number in the browser's zone, and shows this as it is.
const stamp = (time) => new Date(time + offsetAt(time)).toISOString().slice(0, -1).replace("T", " ");
const when = (time) => stamp(time).slice(0, data.interval < 60000 ? 19 : 16);

// Of the hour that a clock repeats, this gives the first.
function unstamp(text) {
  const [day, clock = "00"] = text.split(/[ T]/);
  const local = Date.parse(`${day}T${clock.includes(":") ? clock : `${clock}:00`}Z`);
  const fitting = data.offsets.find(([, offset]) => offsetAt(local - offset) === offset);
  return local - (fitting ? fitting[1] : offsetAt(local));
}

function lasting(span) {
  const [unit, size] = [["d", 864e5], ["h", 36e5], ["min", 6e4]].find(([, size]) => span >= 2 * size) ?? ["s", 1e3];
  return `${+(span / size).toFixed(1)} ${unit}`;
}
