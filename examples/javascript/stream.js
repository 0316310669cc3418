// Runs a model on onnxruntime-web, one hop at a time. After `npm install`:
//   node stream.js MODEL.onnx                compares it with its test vectors
//   node stream.js MODEL.onnx samples.txt    cleans an ECG, and prints it as CSV
// Each line of samples.txt holds a sample in millivolts at the model's rate, or nan.
import { readFile } from "node:fs/promises";
import { Separator } from "./separator.js";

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

async function clean(separator, ecg) {
  const { rate_hz, hop, lag, causal } = separator.metadata;
  if (!causal) throw new Error("that model looks ahead, so it cannot stream; choose one such as tasnet");
  const prepare = separator.intake();
  const noReference = separator.session.inputNames.includes("reference") && { reference: Array(hop).fill(0) };

  console.log("time_s,clean_mv,p_shockable,p_compressions");
  // Past the end, missing samples push out the ECG that the model still holds.
  for (let start = 0; start < ecg.length + lag; start += hop) {
    const samples = Array.from({ length: hop }, (_, n) => prepare(ecg[start + n] ?? NaN));
    const { artifact, rhythm, compressions } = await separator.push({ ecg: samples, ...noReference });
    const probabilities = [rhythm, compressions].map((output) => output?.data[0].toFixed(4));
    const rows = Array.from(artifact.data).flatMap((artifact_mv, n) => {
      const index = start + n - lag;
      if (!(index in ecg)) return [];
      return [(index / rate_hz).toFixed(4), (ecg[index] - artifact_mv).toFixed(5), ...probabilities].join();
    });
    if (rows.length) console.log(rows.join("\n"));
  }
}

function samplesIn(text) {
  return text.split("\n").flatMap((line, index) => {
    if (!line.trim()) return [];
    if (Number.isNaN(Number(line)) && line.trim().toLowerCase() !== "nan") {
      throw new Error(`line ${index + 1} is not one sample; give plain numbers, and nan for a gap`);
    }
    return Number(line);
  });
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
