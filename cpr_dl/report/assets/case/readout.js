// What holds at the cursor, in words.

const NEAR_COMPRESSION_S = 0.6;
const NEAR_ETCO2_S = 30;

function describe(facts, { cursor: time, measure }) {
  const stretch = facts.timeline.find((one) => holds(one, time));
  if (!stretch) return "no advice here";
  const { time_s, trends, verified } = facts.rows;
  const row = Math.min(firstFrom(time_s, time), time_s.length - 1);
  const value = (name) => trends[name].values[row];
  const advice = {
    shock: verified.values[row] > 0.5 ? "shock advised, verified" : "shock advised",
    no_shock: "no shock",
    undecided: `undecided (${facts.reasons[stretch.reason]})`,
  };
  const rhythm = saidAt(facts, time, "rhythm");
  const etco2 = facts.etco2.findLast((one) => one.time_s <= time && time < one.time_s + NEAR_ETCO2_S);
  const isShockable = !rhythm || rhythmColour(rhythm) === "shockable";
  const { name, unit } = MEASURES[measure] ?? {};
  return [
    rhythm ? `${rhythmColour(rhythm)} (corrected)` : facts.episodes.find((one) => holds(one, time)).rhythm,
    advice[stretch.decision],
    stretch.rhythm !== "unreadable" && `p(shockable) ${clamp(value("p_shockable"), 0, 1).toFixed(2)}`,
    describeFlow(facts, time, value("rate_per_min")),
    etco2 && `EtCO2 ${etco2.etco2_mmhg.toFixed(0)} mmHg`,
    measure && isShockable && value(measure) && `${name} trend ${value(measure).toFixed(1)} ${unit}`,
  ].filter(Boolean).join(" · ");
}

function describeFlow(facts, time, rate) {
  const within = (spans) => spans.some(([start_s, end_s]) => holds({ start_s, end_s }, time));
  const said = saidAt(facts, time, "compressions");
  const found = facts.periods.some((one) => holds(one, time)) ? "flow" : within(facts.unknown_s) ? "unknown" : "none";
  const corrected = said ? " (corrected)" : "";
  if (!["none", "unknown"].includes(said ?? found)) {
    const kind = said?.replace("yes", "") ?? (within(facts.mechanical_s) ? "mechanical" : "");
    const depth = facts.compressions.find((one) => Math.abs(one.time_s - time) < NEAR_COMPRESSION_S)?.depth_mm;
    const measured = (rate ? ` at ${rate.toFixed(0)}/min` : "") + (depth ? `, ${depth.toFixed(0)} mm` : "");
    return `${kind} compressions${measured}${corrected}`.trim();
  }
  const flow = ((said ?? found) === "none" ? "no compressions" : "compressions unknown") + corrected;
  const saidOfPulse = saidAt(facts, time, "event", (event) => event.endsWith("pulse"));
  if (saidOfPulse) return `${flow} · ${saidOfPulse.replace("_", " ")} (corrected)`;
  const pulse = facts.circulation.find((one) => holds(one, time));
  return pulse ? `${flow} · pulse${pulse.suggested ? " suggested" : ""}` : flow;
}
