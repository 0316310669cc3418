// The case as the page holds it; packing.py is the other half.

const MISSING = -32768;

async function unpack({ data, offset, step }) {
  const text = atob(data);
  const deflated = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) deflated[n] = text.charCodeAt(n);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const length = planes.length / 2;
  const values = new Float32Array(length);
  let count = 0;
  for (let n = 0; n < length; n++) {
    count = ((count + planes[n] + (planes[length + n] << 8) - 128) << 16) >> 16;
    values[n] = count === MISSING ? NaN : offset + step * count;
  }
  return values;
}

async function loadCase() {
  const facts = JSON.parse(element("case").textContent);
  const { signals, rows, summary } = facts;
  const errors = signals.flatMap((signal) => signal.error ?? []);
  const series = [...signals, ...errors, ...Object.values(rows.trends), rows.verified];
  await Promise.all(series.map(async (one) => (one.values = await unpack(one))));
  const [start, end] = [summary.start_s, summary.start_s + summary.duration_s];
  return { ...facts, start, end, applied: facts.manifest.rows };
}

/** The index of the first time that is not before `time`. */
function firstFrom(times, time) {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The lowest and highest value, ignoring gaps and the given share of outliers at each end. */
function extent(values, trimmed = 0) {
  const sorted = values.filter(Number.isFinite).sort();
  const skipped = Math.floor(trimmed * sorted.length);
  return sorted.length ? [sorted[skipped], sorted.at(-1 - skipped)] : [0, 0];
}

const element = (id) => document.getElementById(id);
const holds = ({ start_s, end_s }, time) => start_s <= time && time <= end_s;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
