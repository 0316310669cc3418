// The whole case in lanes: compressions, rhythm, advice and a measure of VF.

const MEASURES = {
  amsa_mv_hz: { name: "AMSA", unit: "mV·Hz" },
  mean_frequency_hz: { name: "Mean frequency", unit: "Hz" },
  survival_index: { name: "Survival index", unit: "" },
};
const RATE_RANGE = [60, 160];
const MARKER_HEIGHT = 14;

function drawTimeline(canvas, facts, view, stripSeconds) {
  const narrow = canvas.clientWidth < 640;
  const measure = MEASURES[view.measure];
  const lanes = [
    { name: "Compressions", unit: "rate, /min", height: 44, draw: drawCompressions },
    { name: "Rhythm", height: 20, draw: drawRhythm },
    { name: "Advice", unit: "p(shockable)", height: 44, draw: drawAdvice },
    { ...measure, height: 48, draw: drawMeasure },
  ];
  if (facts.manifest.rows.length) lanes.push({ name: "Labels", height: 20, draw: drawLabels });
  const gap = narrow ? 19 : 6;
  let bottom = narrow ? MARKER_HEIGHT : MARKER_HEIGHT - gap;
  for (const lane of lanes) {
    lane.top = bottom + gap;
    bottom = lane.top + lane.height;
  }

  const surface = new Surface(canvas, bottom + AXIS_HEIGHT, narrow ? 0 : 112, view.from, view.to);
  for (const lane of lanes) {
    surface.span("lane", view.from, view.to, lane.top, lane.height);
    lane.draw(surface, lane, facts, view);
    labelLane(surface, lane, narrow);
  }
  surface.axis();
  drawMarkers(surface, facts, bottom);

  surface.pen.globalAlpha = 0.16;
  surface.span("undecided", ...view.span, 0, bottom);
  surface.span("accent", view.cursor - stripSeconds / 2, view.cursor + stripSeconds / 2, 0, bottom);
  surface.pen.globalAlpha = 1;
  if (view.cursor >= view.from) surface.box("accent", surface.x(view.cursor) - 1, 0, 2, bottom);
  return surface;
}

function labelLane(surface, { name, unit, top, height }, narrow) {
  const strong = { colour: "ink", weight: 600 };
  const middle = top + height / 2;
  if (narrow) {
    surface.text(name, 0, top - 8, strong);
    if (unit) surface.text(unit, surface.width, top - 8, { align: "right" });
  } else {
    surface.text(name, 0, unit ? middle - 7 : middle, strong);
    if (unit) surface.text(unit, 0, middle + 8);
  }
}

function drawTrend(surface, { top, height }, rows, name, [low, high], colour) {
  const { values } = rows.trends[name];
  const first = Math.max(firstFrom(rows.time_s, surface.from) - 1, 0);
  const stop = Math.min(firstFrom(rows.time_s, surface.to) + 1, values.length);
  const y = (n) => top + 2 + (height - 4) * clamp((high - values[n]) / (high - low), 0, 1);
  if (stop - first < 2 * surface.width) {
    surface.trace(colour, 1.2, top, height, first, stop, (n) => rows.time_s[n], y);
    return;
  }
  // A line through many points a pixel is slow to stroke, and looks the same as each pixel's range.
  const columns = [];
  for (let n = first; n < stop; n++) {
    const x = Math.floor(surface.x(rows.time_s[n]));
    if (x < surface.left || Number.isNaN(values[n])) continue;
    const joined = n > 0 && !Number.isNaN(values[n - 1]) ? y(n - 1) : y(n);
    const [upper, lower] = columns[x] ?? [joined, joined];
    columns[x] = [Math.min(upper, y(n)), Math.max(lower, y(n))];
  }
  columns.forEach(([upper, lower], x) => surface.box(colour, x, upper - 0.6, 1, lower - upper + 1.2));
}

function labelRange(surface, { top, height }, [low, high]) {
  surface.text(String(high), surface.width - 3, top + 8, { align: "right" });
  surface.text(String(low), surface.width - 3, top + height - 7, { align: "right" });
}

/** Compressions, a pulse and unknown time, with the reader's corrections over them. */
function drawFlow(surface, { top, height }, facts) {
  for (const [start, end] of facts.circulation_s) surface.span("circulation", start, end, top, height);
  for (const [start, end] of facts.unknown_s) surface.span("unknown", start, end, top, height);
  for (const { start_s, end_s } of facts.periods) surface.span("compressions", start_s, end_s, top, height);
  for (const { compressions, event, start_s, end_s } of byPerson(facts)) {
    if (compressions) surface.span(compressionColour(compressions), start_s, end_s, top, height);
    if (event === "pulse") surface.span("circulation", start_s, end_s, top, height);
  }
}

function drawCompressions(surface, lane, facts) {
  drawFlow(surface, lane, facts);
  drawTrend(surface, lane, facts.rows, "rate_per_min", RATE_RANGE, "accent");
  labelRange(surface, lane, RATE_RANGE);
}

function drawRhythm(surface, lane, facts) {
  for (const stretch of facts.timeline) {
    surface.span(stretch.rhythm, stretch.start_s, stretch.end_s, lane.top, lane.height);
  }
  for (const { rhythm, start_s, end_s } of byPerson(facts)) {
    if (rhythm) surface.span(rhythmColour(rhythm), start_s, end_s, lane.top, lane.height);
  }
}

/** The manifest's spans: a model's draft in the upper half, and a person's word in the lower. */
function drawLabels(surface, { top, height }, facts) {
  for (const { rhythm, start_s, end_s, labelled_by } of facts.manifest.rows) {
    const y = labelled_by === "model" ? top : top + height / 2;
    surface.span(rhythm ? rhythmColour(rhythm) : "accent", start_s, end_s, y, height / 2 - 1);
  }
}

function drawAdvice(surface, { top, height }, facts) {
  const band = 14;
  for (const stretch of facts.timeline) {
    surface.span(stretch.decision, stretch.start_s, stretch.end_s, top, band);
  }
  const below = { top: top + band, height: height - band };
  drawTrend(surface, below, facts.rows, "p_shockable", [0, 1], "muted");
}

function drawMeasure(surface, lane, facts, view) {
  const trend = facts.rows.trends[view.measure];
  trend.highest ??= extent(trend.values, 0.01)[1];
  if (!trend.highest) {
    surface.text("No VF to measure", surface.left + 8, lane.top + lane.height / 2);
    return;
  }
  const range = [0, 5 * Math.ceil(trend.highest / 5)];
  drawTrend(surface, lane, facts.rows, view.measure, range, "trend");
  labelRange(surface, lane, range);
}

function drawMarkers(surface, facts, bottom) {
  const visible = (time) => time >= surface.from && time <= surface.to;
  for (const time of facts.vf_returns_s.filter(visible)) {
    surface.text("◆", surface.x(time), 7, { colour: "trend", align: "center" });
  }
  for (const time of shockTimes(facts).filter(visible)) {
    surface.text("▼", surface.x(time), 7, { colour: "ink", align: "center" });
    surface.box("ink", surface.x(time) - 0.5, 10, 1, bottom - 10);
  }
}
