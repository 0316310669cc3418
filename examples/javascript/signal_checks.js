// What the advisor reads from the signal itself. docs/advice.md specifies each check, and
// signal_faults.py, legibility.py and difficult_artifact.py explain the constants.
const FLAT_MV = 0.0005, OFF_SCALE_MV = 3, SUSTAINED_S = 0.7, AFTER_BLANKING_S = 1;
const COARSE_SHARE = 0.3, COARSE_MV = 0.02, COARSE_FLAT_S = 3, BASELINE_S = 4;
const HARMLESS_GAP_S = 0.1, RECOVERY_PER_FAULT_SECOND = 4, LEAP_S = 0.008, LEGIBILITY_STEPS = 6;
const WINDOW_S = 6, NOISE_SPIKE_MV = 2, FAST_RHYTHM_HZ = 3, SHARPNESS_LIMIT = 2, VF_SKEWNESS = 0.5;
const SINUSOID_WIDTH = Math.acos(0.75) / Math.PI;

export const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/** Gaps, lead-off and a shock's swing. */
export class FaultWatch {
  #seen = 0; #baselineMv = 0; #levelMv = 0; #stillShare = 0; #flatPace = 1; #flatRun = 0; #swingRun = 0;
  #sinceFlatS = Infinity; #waryForS = 0;

  constructor(rateHz, recoveryS) {
    Object.assign(this, { rateHz, recoveryS });
  }

  /** Takes a step's samples, NaN where they are missing. Returns its fault, or null. */
  check(rawMv) {
    const { rateHz, recoveryS } = this, stepS = rawMv.length / rateHz;
    const present = rawMv.filter(Number.isFinite), lost = rawMv.length - present.length;
    let flat = 0, swing = 0;
    for (const sample of present) {
      this.#follow(sample);
      flat = Math.max(flat, this.#flatRun);
      swing = Math.max(swing, Math.abs(this.#swingRun));
    }
    this.#sinceFlatS += stepS;
    const swingS = this.#sinceFlatS <= AFTER_BLANKING_S + stepS ? SUSTAINED_S / 2 : SUSTAINED_S;

    if (lost > HARMLESS_GAP_S * rateHz) return this.#found("gap", lost / rateHz);
    if (flat >= SUSTAINED_S * rateHz) {
      this.#sinceFlatS = 0;
      return this.#found("lead_off", flat / rateHz);
    }
    if (swing >= swingS * rateHz) return this.#found("off_scale", recoveryS);
    if (this.#waryForS <= 0) return null;
    this.#waryForS -= stepS;
    return "recovering";
  }

  #found(fault, lastedS) {
    const owedS = Math.max(this.#waryForS, 0) + RECOVERY_PER_FAULT_SECOND * lastedS;
    this.#waryForS = Math.min(owedS, this.recoveryS);
    return fault;
  }

  #follow(sampleMv) {
    const baselineSamples = BASELINE_S * this.rateHz;
    this.#seen = Math.min(this.#seen + 1, baselineSamples);
    this.#baselineMv += (sampleMv - this.#baselineMv) / this.#seen;
    const offsetMv = sampleMv - this.#baselineMv;

    const still = Math.abs(sampleMv - this.#levelMv) <= FLAT_MV;
    if (!still) {
      const coarse = this.#stillShare > COARSE_SHARE && Math.abs(offsetMv) < COARSE_MV;
      [this.#levelMv, this.#flatRun] = [sampleMv, 0];
      this.#flatPace = coarse ? SUSTAINED_S / COARSE_FLAT_S : 1;
    }
    this.#stillShare += (still - this.#stillShare) / baselineSamples;
    this.#flatRun += this.#flatPace;

    const side = Math.abs(offsetMv) > OFF_SCALE_MV ? Math.sign(offsetMv) : 0;
    this.#swingRun = side + (side * this.#swingRun > 0 ? this.#swingRun : 0);
  }
}

/** Leaps that no heart makes. */
export class SpikeWatch {
  #lastMv = []; #spikeAtS = -Infinity;

  constructor(rateHz, limitMv, recoveryS) {
    Object.assign(this, { width: Math.max(Math.round(LEAP_S * rateHz), 1), limitMv, recoveryS });
  }

  /** Takes the samples up to `timeS`. True if there was a spike in the last `recoveryS`. */
  check(timeS, newestMv) {
    const { width } = this, samples = [...this.#lastMv, ...newestMv];
    this.#lastMv = samples.slice(1 - 2 * width);
    for (let middle = width; middle + width <= samples.length; middle++) {
      const leapMv = mean(samples.slice(middle, middle + width)) - mean(samples.slice(middle - width, middle));
      if (Math.abs(leapMv) > this.limitMv) this.#spikeAtS = timeS;
    }
    return timeS - this.#spikeAtS <= this.recoveryS;
  }
}

/** The size of the cleaned ECG in the last steps, against the error that the model expects of it. */
export class Legibility {
  #steps = [];
  errorMv = NaN;

  push(spanMv, errorMv) {
    this.#steps = [...this.#steps, { spanMv, errorMv }].slice(-LEGIBILITY_STEPS);
    this.errorMv = mean(this.#steps.map((step) => step.errorMv));
  }

  isBuried(hidingMv, clearRatio) {
    return this.errorMv > hidingMv && this.#steps.every(({ spanMv }) => spanMv < clearRatio * this.errorMv);
  }
}

/** The last six seconds of the separated signals. */
export class RecentSignals {
  #ecgMv; #artifactMv;

  constructor(rateHz) {
    this.#ecgMv = this.#artifactMv = Array(Math.round(WINDOW_S * rateHz)).fill(0);
  }

  push(ecgMv, artifactMv) {
    this.#ecgMv = [...this.#ecgMv, ...ecgMv].slice(ecgMv.length);
    this.#artifactMv = [...this.#artifactMv, ...artifactMv].slice(artifactMv.length);
  }

  isDifficult(limitMv) {
    const ecg = centred(this.#ecgMv);
    if (rises(ecg, rms(ecg) / 2).length > FAST_RHYTHM_HZ * WINDOW_S) return false;
    return [1, -1].some(
      (sign) => hasNoiseSpikes(centred(this.#ecgMv, sign)) || hasLargePeaks(centred(this.#artifactMv, sign), limitMv),
    );
  }

  swingsBothWays() {
    const ecg = centred(this.#ecgMv);
    return Math.abs(mean(ecg.map((sample) => sample ** 3))) < VF_SKEWNESS * rms(ecg) ** 3;
  }
}

const rms = (signal) => Math.sqrt(mean(signal.map((sample) => sample ** 2)));

function centred(signal, sign = 1) {
  const middle = mean(signal);
  return signal.map((sample) => sign * (sample - middle));
}

/** Where the signal climbs past the level, having been under a third of it. */
function rises(signal, level) {
  const places = [];
  let wasLow = false;
  signal.forEach((sample, n) => {
    if (sample > level && wasLow) places.push(n);
    if (sample > level || sample < level / 3) wasLow = sample <= level;
  });
  return places;
}

function hasNoiseSpikes(ecg) {
  const places = rises(ecg, NOISE_SPIKE_MV);
  const intervals = places.slice(1).map((place, i) => place - places[i]);
  return Math.max(...intervals) > 2 * Math.min(...intervals);
}

function hasLargePeaks(artifact, limitMv) {
  const places = rises(artifact, rms(artifact));
  if (places.length < 3) return false;
  const peaksMv = places.map((place, i) => Math.max(...artifact.slice(place, places[i + 1])));
  const heightMv = peaksMv.sort((a, b) => a - b)[Math.floor((3 * (places.length - 1)) / 4)];
  const sharpness = SINUSOID_WIDTH / mean(artifact.map((sample) => sample > 0.75 * heightMv));
  return heightMv * Math.min(Math.max(sharpness, 1), SHARPNESS_LIMIT) > limitMv;
}
