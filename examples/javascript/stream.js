// Runs a model on onnxruntime-web, one hop at a time. After `npm install`:
//   node stream.js MODEL.onnx                compares it with its test vectors
//   node stream.js MODEL.onnx samples.txt    cleans an ECG and advises on it, as CSV
// Each line of samples.txt holds a sample in millivolts at the model's rate, or nan. A line that says
// shock or lead_change tells the advisor of that event. Each line out has the cleaned sample, and the
// probabilities and the advice that stood when it was ready.
import { readFile } from "node:fs/promises";
import { Advisor } from "./advisor.js";
import { Separator } from "./separator.js";

const ADVISE_EVERY_S = 0.512;

async function checkVectors(separator, vectors) {
  // A causal model gives the same for any split. One that looks ahead needs the vectors' own calls.
  const calls = vectors.causal
    ? Array(vectors.inputs.ecg.length / vectors.hop).fill(vectors.hop)
    : vectors.call_samples;
  const found = Object.fromEntries(Object.keys(vectors.outputs).map((name) => [name, []]));
  let start = 0;
  for (const length of calls) {
    const cut = (samples) => samples.slice(start, start + length).map((sample) => sample ?? NaN);
    const signals = Object.entries(vectors.inputs).map(([name, samples]) => [name, cut(samples)]);
    const outputs = await separator.push(Object.fromEntries(signals));
    for (const name of Object.keys(found)) found[name].push(...outputs[name].data);
    start += length;
  }

  for (const [name, values] of Object.entries(vectors.outputs)) {
    const error = Math.max(...values.flat().map((value, i) => Math.abs(value - found[name][i])));
    const matches = error <= vectors.tolerance;
    console.log(`${name}: ${matches ? "matches" : "DIFFERS"}, largest error ${error.toExponential(1)}`);
    if (!matches) process.exitCode = 1;
  }
}

async function clean(separator, { ecg, events }) {
  const { rate_hz, hop, lag, causal, thresholds } = separator.metadata;
  if (!causal) throw new Error("that model looks ahead, so it cannot stream; choose one such as tasnet");
  const prepare = separator.intake();
  const noReference = separator.session.inputNames.includes("reference") && { reference: Array(hop).fill(0) };
  const advisor = new Advisor(rate_hz, lag, thresholds);
  const adviseEvery = hop * Math.max(Math.round((ADVISE_EVERY_S * rate_hz) / hop), 1);
  let advice = {};

  console.log("time_s,clean_mv,p_shockable,p_compressions,rhythm,decision,reason,error_mv");
  // Past the end, missing samples push out the ECG that the model still holds.
  for (let start = 0; start < ecg.length + lag; start += hop) {
    const samples = Array.from({ length: hop }, (_, n) => prepare(ecg[start + n] ?? NaN));
    const { artifact, rhythm, compressions, error_mv, faults } = await separator.push({ ecg: samples, ...noReference });
    if (rhythm && start + hop <= ecg.length) {
      artifact.data.forEach((artifact_mv, n) => {
        if (events.has(start + n)) advisor.interrupt();
        advisor.push(ecg[start + n], artifact_mv);
      });
      if (error_mv && faults) advisor.appraise(error_mv.data[0], faults.data);
      if ((start + hop) % adviseEvery === 0) advice = advisor.decide(rhythm.data, compressions.data[0]);
    }
    const probabilities = [rhythm, compressions].map((output) => output?.data[0].toFixed(4));
    const findings = [...probabilities, advice.rhythm, advice.decision, advice.reason, error_mv?.data[0].toFixed(5)];
    const rows = Array.from(artifact.data).flatMap((artifact_mv, n) => {
      const index = start + n - lag;
      if (!(index in ecg)) return [];
      return [(index / rate_hz).toFixed(4), (ecg[index] - artifact_mv).toFixed(5), ...findings].join();
    });
    if (rows.length) console.log(rows.join("\n"));
  }
}

/** The samples, and for each event the number of the sample that follows it. */
function samplesIn(text) {
  const ecg = [], events = new Set();
  for (const [index, line] of text.split("\n").entries()) {
    const word = line.trim().toLowerCase();
    if (word === "shock" || word === "lead_change") events.add(ecg.length);
    else if (Number.isNaN(Number(word)) && word !== "nan") {
      throw new Error(`line ${index + 1} is not one sample; give plain numbers, and nan for a gap`);
    } else if (word) ecg.push(Number(word));
  }
  return { ecg, events };
}

try {
  const [modelPath, signalPath] = process.argv.slice(2);
  if (!modelPath) throw new Error("usage: node stream.js MODEL.onnx [samples.txt]");
  const separator = await Separator.open(await readFile(modelPath));
  if (signalPath) await clean(separator, samplesIn(await readFile(signalPath, "utf8")));
  else await checkVectors(separator, JSON.parse(await readFile(modelPath.replace(/\.onnx$/, ".vectors.json"))));
} catch (error) {
  console.error(`stream.js: ${error.message}`);
  process.exitCode = 2;
}
