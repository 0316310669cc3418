// A cpr-dl model on onnxruntime-web. docs/onnx.md is the contract. It runs in a browser too.
import * as ort from "onnxruntime-web";

ort.env.wasm.numThreads = 1;

/** Everything a port needs: the state starts as zeros, and each call returns the next one. */
export class Separator {
  static async open(bytes) {
    return new Separator(await ort.InferenceSession.create(bytes), metadataOf(bytes));
  }

  constructor(session, metadata) {
    if (metadata.format_version !== 1) throw new Error("that is no cpr-dl model of format version 1");
    this.session = session;
    this.metadata = metadata;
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

  /** Returns a function that makes each sample of one channel fit for the model. */
  intake() {
    const { network_rate_hz, rate_hz, lag, baseline_s = lag === 0 ? 2 : 0 } = this.metadata;
    // A file that was exported with --fs takes offsets and NaN as they come.
    if (network_rate_hz) return (sample) => sample;
    let first, last = 0, mean = 0, count = 0;
    return (sample) => {
      if (Number.isFinite(sample)) last = sample - (first ??= sample);
      if (baseline_s) mean += (last - mean) / Math.min(++count, baseline_s * rate_hz);
      return last - mean;
    };
  }
}

/** onnxruntime-web does not give a model's properties, so they are read from its protobuf. */
function metadataOf(bytes) {
  const PROPERTIES = 14;
  const entries = fieldsOf(bytes).filter(({ number }) => number === PROPERTIES);
  const pairs = entries.map(({ content }) => fieldsOf(content).map((part) => new TextDecoder().decode(part.content)));
  return Object.fromEntries(pairs.map(([key, json]) => [key, JSON.parse(json)]));
}

/** The fields of a message that hold bytes. Those of a model's top level hold bytes or an integer. */
function fieldsOf(bytes) {
  let at = 0;
  const integer = () => {
    for (let value = 0, scale = 1; ; scale *= 128) {
      value += (bytes[at] & 127) * scale;
      if (!(bytes[at++] & 128)) return value;
    }
  };
  const fields = [];
  while (at < bytes.length) {
    const [tag, size] = [integer(), integer()];
    if (tag % 8 === 2) fields.push({ number: tag >> 3, content: bytes.subarray(at, (at += size)) });
  }
  return fields;
}
