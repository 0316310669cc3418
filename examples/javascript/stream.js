// Streams a model's test vectors through onnxruntime-web, one hop at a time, and compares.
//   npm install && node stream.js ../../exported_models/tasnet.onnx
import { readFile } from "node:fs/promises";
import * as ort from "onnxruntime-web";

ort.env.wasm.numThreads = 1;

/** Everything a port needs: the state starts as zeros, and each call returns the next one. */
class Separator {
  constructor(session) {
    this.session = session;
    this.state = {};
    for (const { name, shape } of session.inputMetadata) {
      if (name.startsWith("state_")) {
        const size = shape.reduce((product, side) => product * side, 1);
        this.state[name] = new ort.Tensor(new Float32Array(size), shape);
      }
    }
  }

  /** `signals` maps "ecg", and "reference" if the model has one, to whole hops of samples. */
  async push(signals) {
    const feed = { ...this.state };
    for (const [name, samples] of Object.entries(signals)) {
      feed[name] = new ort.Tensor(Float32Array.from(samples), [1, samples.length]);
    }
    const outputs = await this.session.run(feed);
    for (const name of Object.keys(this.state)) this.state[name] = outputs[`next_${name}`];
    return outputs;
  }
}

const path = process.argv[2];
const vectors = JSON.parse(await readFile(path.replace(/\.onnx$/, ".vectors.json")));
const separator = new Separator(await ort.InferenceSession.create(await readFile(path)));

// A causal model gives the same for any split. One that looks ahead needs the vectors' own calls.
const calls = vectors.causal
  ? Array(vectors.inputs.ecg.length / vectors.hop).fill(vectors.hop)
  : vectors.call_samples;
const found = Object.fromEntries(Object.keys(vectors.outputs).map((name) => [name, []]));
let start = 0;
for (const length of calls) {
  const cut = Object.entries(vectors.inputs).map(([name, x]) => [name, x.slice(start, start + length)]);
  const outputs = await separator.push(Object.fromEntries(cut));
  for (const name of Object.keys(found)) found[name].push(...outputs[name].data);
  start += length;
}

for (const [name, values] of Object.entries(vectors.outputs)) {
  const error = Math.max(...values.flat().map((value, i) => Math.abs(value - found[name][i])));
  const matches = error <= vectors.tolerance;
  console.log(`${name}: ${matches ? "matches" : "DIFFERS"}, largest error ${error.toExponential(1)}`);
  if (!matches) process.exitCode = 1;
}
