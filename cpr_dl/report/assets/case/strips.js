// The signals around the cursor, on ECG paper.

const STRIP_MM = 30;
const REFERENCE_HEIGHT = 54;
const STRIP_GAP = 6;
const SWING_S = 5;
const FLOW_HEIGHT = 8;
const GAINS_MM_PER_MV = [10, 5, 2.5, 1];

const isEcg = ({ kind }) => kind !== "reference" && kind !== "co2";
const pxPerMm = (canvas) => (isOnPaper() ? PAPER_PX_PER_MM : canvas.clientWidth < 640 ? 3 : 4);
const stripSeconds = (canvas, view) => widthOf(canvas) / pxPerMm(canvas) / view.speed;

function drawStrips(canvas, facts, view) {
  const mm = pxPerMm(canvas);
  const half = stripSeconds(canvas, view) / 2;
  const heightOf = (signal) => (isEcg(signal) ? STRIP_MM * mm : REFERENCE_HEIGHT);
  const bottom = facts.signals.reduce((sum, one) => sum + heightOf(one) + STRIP_GAP, FLOW_HEIGHT);
  const height = bottom + AXIS_HEIGHT;
  const surface = new Surface(canvas, height, 0, view.cursor - half, view.cursor + half);

  drawFlow(surface, { top: 0, height: FLOW_HEIGHT }, facts);
  let top = FLOW_HEIGHT + STRIP_GAP;
  for (const signal of facts.signals) {
    drawStrip(surface, signal, facts, top, heightOf(signal), mm, view);
    top += heightOf(signal) + STRIP_GAP;
  }
  for (const { charged_s } of facts.shocks.filter((shock) => shock.charged_s !== null)) {
    surface.text("▽ charged", surface.x(charged_s) - 4, STRIP_MM * mm + 4, { colour: "ink", backing: "paper" });
  }
  for (const time_s of shockTimes(facts)) {
    surface.box("ink", surface.x(time_s), 0, 1, bottom);
    surface.text("▼ shock", surface.x(time_s) + 6, 42, { colour: "ink", backing: "paper" });
  }
  surface.pen.globalAlpha = 0.2;
  surface.span("undecided", ...view.span, 0, bottom);
  surface.pen.globalAlpha = 0.45;
  surface.box("accent", surface.x(view.cursor), 0, 1, bottom);
  surface.pen.globalAlpha = 1;
  surface.axis();
  return surface;
}

function drawStrip(surface, signal, facts, top, height, mm, view) {
  const { name, kind, values, error, rate_hz } = signal;
  const { start } = facts;
  const index = (time) => clamp(Math.round((time - start) * rate_hz), 0, values.length);
  const [first, stop] = [index(surface.from), index(surface.to)];
  const shown = values.subarray(first, stop);
  // The swing after a shock is left off the scale, or it would flatten the rhythm before it.
  const shocks = shockTimes(facts).map(index);
  const swings = (n) => shocks.some((shock) => n >= shock && n < shock + SWING_S * rate_hz);
  const settled = shown.filter((value, n) => Number.isFinite(value) && !swings(first + n));
  const [low, high] = signal.range ?? extent(settled.length > rate_hz ? settled : shown, 0.005);
  const backing = isEcg(signal) ? "paper" : "lane";
  surface.box(backing, 0, top, surface.width, height);

  let pxPerUnit = (height - 12) / (high - low || 1);
  let scale = signal.range ? `${low} to ${high} mmHg` : "";
  if (isEcg(signal)) {
    const fits = (gain) => gain * (high - low) <= STRIP_MM;
    const gain = view.gain || (GAINS_MM_PER_MV.find(fits) ?? GAINS_MM_PER_MV.at(-1));
    [pxPerUnit, scale] = [gain * mm, `${view.speed} mm/s, ${gain} mm/mV`];
    drawGrid(surface, top, height, mm, view.speed);
  }
  const y = (n) => top + height / 2 - (values[n] - (low + high) / 2) * pxPerUnit;
  if (error) {
    surface.pen.globalAlpha = 0.22;
    for (let x = 0; x < surface.width; x++) {
      const [n, time] = [index(surface.time(x + 0.5)), surface.time(x)];
      const reach = error.values[Math.floor((time - start) * error.rate_hz)] * pxPerUnit;
      const [upper, lower] = [-reach, reach].map((px) => clamp(y(n) + px, top, top + height));
      surface.box(kind, x, upper, 1, lower - upper);
    }
    surface.pen.globalAlpha = 1;
  }
  for (const time of kind === "co2" ? facts.breaths_s : []) {
    surface.text("▲", surface.x(time), top + height - 6, { colour: "co2", align: "center" });
  }
  const lineWidth = kind === "clean" ? 1.6 : 1.2;
  surface.trace(kind, lineWidth, top, height, first, stop, (n) => start + n / rate_hz, y);

  const title = shown.some(Number.isFinite) ? name : `${name}: no signal here`;
  surface.text(title, 7, top + 11, { colour: kind, weight: 600, backing });
  if (scale) surface.text(scale, surface.width - 7, top + 11, { align: "right", backing });
}

/** Millimetre squares that move with the signal, bold at every fifth line. */
function drawGrid(surface, top, height, mm, speed) {
  for (const [colour, every] of [["grid-fine", 1], ["grid-bold", 5]]) {
    const step = every * mm;
    const origin = Math.round(surface.x((Math.floor((surface.from * speed) / 5) * 5) / speed));
    for (let x = origin; x < surface.width; x += step) surface.box(colour, x, top, 1, height);
    for (let y = 0; y <= height; y += step) surface.box(colour, 0, top + y, surface.width, 1);
  }
}
