// The whole case in lanes: compressions, their depth, rhythm, advice, EtCO2 and a measure of VF.

const MEASURES = {
  amsa_mv_hz: { name: "AMSA", unit: "mV·Hz" },
  mean_frequency_hz: { name: "Mean frequency", unit: "Hz" },
  survival_index: { name: "Survival index", unit: "" },
};
const RATE_RANGE = [60, 160];
const DEPTH_RANGE = [20, 90];
const MARKER_HEIGHT = 14;
const RHYTHM_COLOURS = { vf: "shockable", vt: "shockable", sinus: "organised", unknown: "uncertain", non_shockable: "uncertain" };
const COMPRESSION_COLOURS = { none: "lane", manual: "compressions", yes: "compressions" };

const rhythmColour = (rhythm) => RHYTHM_COLOURS[rhythm] ?? rhythm;

function drawTimeline(canvas, facts, view, stripSeconds) {
  const narrow = widthOf(canvas) < 640;
  const measure = MEASURES[view.measure];
  const lanes = [
    { name: "Compressions", unit: "rate, /min", height: 44, draw: drawCompressions },
    facts.summary.depth_source && { name: "Depth", unit: "mm", height: 44, draw: drawDepth },
    { name: "Rhythm", height: 20, draw: drawRhythm },
    { name: "Advice", unit: "p(shockable)", height: 44, draw: drawAdvice },
    facts.etco2.length && { name: "EtCO2", unit: "mmHg", height: 44, draw: drawEtco2 },
    measure && { ...measure, height: 48, draw: drawMeasure },
    facts.manifest.rows.length && { name: "Labels", height: 20, draw: drawLabels },
  ].filter(Boolean);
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
  const fill = (colour, start, end) => surface.span(colour, start, end, top, height);
  const pulseColour = (one) => (one.suggested ? "suggested" : "circulation");
  for (const [start, end] of facts.unknown_s) fill("unknown", start, end);
  for (const one of facts.circulation) fill(pulseColour(one), one.start_s, one.end_s);
  for (const { start_s, end_s } of facts.periods) fill("compressions", start_s, end_s);
  for (const [start, end] of facts.mechanical_s) fill("mechanical", start, end);
  for (const { compressions, event, start_s, end_s } of unapplied(facts)) {
    if (event === "pulse") fill("circulation", start_s, end_s);
    for (const one of event === "no_pulse" ? facts.circulation : []) {
      fill("lane", Math.max(one.start_s, start_s), Math.min(one.end_s, end_s));
    }
    if (compressions) fill(COMPRESSION_COLOURS[compressions] ?? compressions, start_s, end_s);
  }
}

/** A dot for each row's value, in front of the band that the guidelines ask for. */
function drawDots(surface, lane, rows, name, [low, high], colour, guideline) {
  const y = (value) => lane.top + 2 + (lane.height - 4) * clamp((high - value) / (high - low), 0, 1);
  if (guideline) surface.span("line", surface.from, surface.to, y(guideline[1]), y(guideline[0]) - y(guideline[1]));
  const size = surface.pxPerSecond > 2 ? 2.5 : 1.5;
  for (const { time_s, [name]: value } of rows) {
    if (value === null || time_s < surface.from || time_s > surface.to) continue;
    surface.box(colour, surface.x(time_s) - size / 2, y(value) - size / 2, size, size);
  }
  labelRange(surface, lane, [low, high]);
}

function drawDepth(surface, lane, facts) {
  drawDots(surface, lane, facts.compressions, "depth_mm", DEPTH_RANGE, "accent", facts.guideline_depth_mm);
}

function drawEtco2(surface, lane, facts) {
  drawDots(surface, lane, facts.etco2, "etco2_mmhg", facts.co2_range, "co2");
}

function drawCompressions(surface, lane, facts) {
  drawFlow(surface, lane, facts);
  drawTrend(surface, lane, facts.rows, "rate_per_min", RATE_RANGE, "accent");
  labelRange(surface, lane, RATE_RANGE);
}

function drawRhythm(surface, lane, facts) {
  for (const { rhythm, start_s, end_s } of [...facts.episodes, ...unapplied(facts)]) {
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
  for (const { start_s, end_s, reason } of facts.unreadable) {
    const words = facts.reasons[reason];
    const [left, right] = [start_s, end_s].map((time) => surface.x(clamp(time, surface.from, surface.to)));
    surface.span("unreadable", start_s, end_s, top, band);
    if (right - left > 6.5 * words.length) surface.text(words, (left + right) / 2, top + 7.5, { colour: "ink", align: "center" });
  }
  const below = { top: top + band, height: height - band };
  drawTrend(surface, below, facts.rows, "p_shockable", [0, 1], "muted");
}

function drawMeasure(surface, lane, facts, view) {
  const trend = facts.rows.trends[view.measure];
  trend.highest ??= extent(trend.values, 0.01)[1];
  const range = [0, 5 * Math.ceil(trend.highest / 5)];
  drawTrend(surface, lane, facts.rows, view.measure, range, "trend");
  labelRange(surface, lane, range);
}

function drawMarkers(surface, facts, bottom) {
  const visible = (time) => time >= surface.from && time <= surface.to;
  for (const time of facts.vf_returns_s.filter(visible)) {
    surface.text("◆", surface.x(time), 7, { colour: "trend", align: "center" });
  }
  for (const { start_s } of facts.circulation.filter((one) => one.is_return && visible(one.start_s))) {
    surface.text("♥", surface.x(start_s), 7, { colour: "organised", align: "center" });
  }
  for (const time of shockTimes(facts).filter(visible)) {
    surface.text("▼", surface.x(time), 7, { colour: "ink", align: "center" });
    surface.box("ink", surface.x(time) - 0.5, 10, 1, bottom - 10);
  }
}
