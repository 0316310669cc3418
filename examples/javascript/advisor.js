// The advisor of docs/advice.md: a port of advisor.py and rhythm_evidence.py. It needs no library.
import { FaultWatch, Legibility, RecentSignals, SpikeWatch, mean } from "./signal_checks.js";

// Keeps rounding in the rows' times from costing a step.
const SLACK_S = 1e-6;
const FLAT_FOR_S = 3;

// Written by scripts/make_advisor_vectors.py.
export const DEFAULT_SETTINGS = {
  shock_above: 0.7, no_shock_below: 0.3, hysteresis: 0.1, confirm_s: 0.5, warm_up_s: 3,
  recovery_s: 5, postpone: true, difficult_mv: 4, difficult_confidence: 0.9,
  require_verification: false, verify_s: 3, verify_mv: 0.1, episode_s: 5, return_s: 5, ended_s: 10,
  spike_mv: 8, rhythm_confidence: 0.7, asystole_mv: 0.2, residue_mv: 0.5, hiding_mv: 0.02,
  clear_ratio: 8, asystole_error_mv: 0.03, fault_above: 0.5, beating_above: 0.9, buried_above: 0.06,
};

export class Advisor {
  #samples = 0; #firstMv; #heldMv = 0;
  // The samples for which the model has not yet given the artifact, and all that came in this step.
  #waiting = []; #step = emptyStep();
  #timeS = 0; #interruptedUntilS = -Infinity; #standing = "undecided"; #shockableSinceS = null;
  #compressions = false; #favoured = null; #flatS = 0; #pausedS = 0;
  #shockS = 0; #unbrokenShockS = 0; #noShockS = 0; #hadVf = false; #vfEnded = false;
  #faults; #spikes; #recent; #legibility = new Legibility();

  /** `settings` replace the defaults, as a model's `thresholds` must. */
  constructor(rateHz, lag, settings = {}) {
    Object.assign(this, { rateHz, lag, settings: { ...DEFAULT_SETTINGS, ...settings } });
    this.#faults = new FaultWatch(rateHz, this.settings.recovery_s);
    this.#spikes = new SpikeWatch(rateHz, this.settings.spike_mv, this.settings.recovery_s);
    this.#recent = new RecentSignals(rateHz);
  }

  /** Takes a sample, NaN if it is missing, and the artifact that the model gave out with it. */
  push(ecgMv, artifactMv) {
    const missing = !Number.isFinite(ecgMv), step = this.#step;
    if (!missing) this.#heldMv = ecgMv - (this.#firstMv ??= ecgMv);
    step.newestMv.push(this.#heldMv);
    this.#waiting.push({ heldMv: this.#heldMv, missing });
    if (++this.#samples <= this.lag) return;
    const oldest = this.#waiting.shift();
    step.rawMv.push(oldest.missing ? NaN : oldest.heldMv);
    step.cleanMv.push(oldest.heldMv - artifactMv);
    step.artifactMv.push(artifactMv);
  }

  /** Takes a model's `error_mv` and `faults`. Call it after each hop, if the model has them. */
  appraise(errorMv, [pInterference, pClipping]) {
    this.#step.errorsMv.push(errorMv);
    Object.assign(this.#step, { pInterference, pClipping });
  }

  /** Says that a shock was just given, or that the lead was changed. */
  interrupt() {
    this.#step.interrupted = true;
  }

  /** A row of advice on all that was pushed, given the latest probabilities. Call it each 0.512 s. */
  decide([pShockable, pOrganised, pAsystole], pCompressions) {
    const { settings } = this, step = this.#step, timeS = this.#samples / this.rateHz;
    const elapsedS = timeS - this.#timeS, errorMv = mean(step.errorsMv);
    const spanMv = step.cleanMv.length ? Math.max(...step.cleanMv) - Math.min(...step.cleanMv) : 0;
    [this.#timeS, this.#step] = [timeS, emptyStep()];
    this.#recent.push(step.cleanMv, step.artifactMv);
    this.#legibility.push(spanMv, errorMv);
    this.#compressions = pCompressions > 0.5 + (this.#compressions ? -1 : 1) * settings.hysteresis;

    const fault = this.#fault(step);
    let [decision, reason] = fault ? ["undecided", fault] : this.#analyse(pShockable);
    const hidden =
      !fault && this.#hiddenBy(decision, pShockable, pOrganised, step.pInterference, step.pClipping);
    if (hidden) [decision, reason] = ["undecided", hidden];
    if (fault) this.#shockableSinceS = null;
    this.#standing = decision;

    const named = this.#nameRhythm(elapsedS, { organised: pOrganised, asystole: pAsystole }, spanMv);
    const isShockable = decision === "shock" || (decision === "undecided" && pShockable >= 0.5);
    const isGuess = decision === "undecided" || (decision === "no_shock" && !named);
    const verified = this.#isVerified(elapsedS, !fault && !this.#compressions, spanMv);
    if (decision === "shock" && settings.require_verification && !verified) {
      [decision, reason] = ["undecided", "verifying"];
    }
    return {
      time_s: timeS,
      rhythm: isShockable ? "shockable" : (named ?? "organised"),
      decision,
      reason,
      compressions: this.#compressions && fault !== "gap" && fault !== "lead_off",
      verified,
      vf_returned: this.#hasVfReturned(elapsedS),
      rhythm_uncertain: isGuess,
      error_mv: errorMv,
    };
  }

  #fault({ rawMv, newestMv, interrupted }) {
    const fault = this.#faults.check(rawMv), hasSpike = this.#spikes.check(this.#timeS, newestMv);
    if (interrupted) this.#interruptedUntilS = this.#timeS + this.settings.recovery_s;
    if (fault && fault !== "recovering") return fault;
    if (hasSpike) return "spike";
    if (this.#timeS <= this.#interruptedUntilS) return "interrupted";
    return fault ?? (this.#timeS < this.settings.warm_up_s ? "starting" : null);
  }

  #analyse(pShockable) {
    const { postpone, difficult_confidence, difficult_mv } = this.settings;
    const decision = this.#threshold(pShockable);
    if (decision === "undecided") return [decision, "uncertain"];
    const mayPostpone = postpone && this.#compressions && Math.max(pShockable, 1 - pShockable) < difficult_confidence;
    if (mayPostpone && this.#recent.isDifficult(difficult_mv)) return ["undecided", "difficult_artifact"];
    return [decision, "analysed"];
  }

  /** What keeps the rhythm from being read, or null. */
  #hiddenBy(decision, pShockable, pOrganised, pInterference, pClipping) {
    const { settings } = this;
    const isBeating = decision === "no_shock" && pOrganised >= settings.beating_above;
    if (pInterference > settings.fault_above && !isBeating) return "interference";
    if (decision === "shock") return null;
    if (pClipping > settings.fault_above && !isBeating) return "clipping";
    const isBuried = this.#legibility.isBuried(settings.hiding_mv, settings.clear_ratio);
    const isInDoubt = this.#compressions && pShockable > settings.buried_above;
    return isBuried && isInDoubt ? "buried" : null;
  }

  #threshold(pShockable) {
    const { hysteresis, confirm_s } = this.settings;
    let { shock_above: above, no_shock_below: below } = this.settings;
    if (this.#standing === "shock") above = Math.min(above, Math.max(above - hysteresis, 0.5));
    if (this.#standing === "no_shock") below = Math.max(below, Math.min(below + hysteresis, 0.5));

    if (!(pShockable >= above)) {
      this.#shockableSinceS = null;
      return pShockable <= below ? "no_shock" : "undecided";
    }
    this.#shockableSinceS ??= this.#timeS;
    return this.#timeS - this.#shockableSinceS + SLACK_S >= confirm_s ? "shock" : "undecided";
  }

  /** "organised" or "asystole", or null if neither is clear. */
  #nameRhythm(elapsedS, p, spanMv) {
    const { settings } = this, before = this.#favoured;
    const flatMv = this.#compressions ? settings.residue_mv : settings.asystole_mv;
    const isFlat = spanMv <= flatMv && !(this.#legibility.errorMv > settings.asystole_error_mv);
    this.#flatS = isFlat ? this.#flatS + elapsedS : 0;
    this.#favoured = Object.keys(p).find((name) => {
      const share = settings.rhythm_confidence - (name === before ? settings.hysteresis : 0);
      return p[name] > Math.max(share, 0.5) * (p.organised + p.asystole);
    });
    const isTooSoon = this.#favoured === "asystole" && this.#flatS + SLACK_S < FLAT_FOR_S;
    return isTooSoon ? null : (this.#favoured ?? null);
  }

  #isVerified(elapsedS, paused, spanMv) {
    const counts = paused && this.#standing !== "no_shock" && spanMv >= this.settings.verify_mv;
    this.#pausedS = counts ? this.#pausedS + elapsedS : 0;
    return this.#standing === "shock" && this.#pausedS + SLACK_S >= this.settings.verify_s;
  }

  #hasVfReturned(elapsedS) {
    const { episode_s, ended_s, return_s } = this.settings;
    this.#unbrokenShockS = this.#standing === "shock" ? this.#unbrokenShockS + elapsedS : 0;
    if (this.#standing === "no_shock") {
      [this.#shockS, this.#noShockS] = [0, this.#noShockS + elapsedS];
      this.#vfEnded ||= this.#hadVf && this.#noShockS + SLACK_S >= ended_s;
    }
    if (this.#standing !== "shock") return false;
    [this.#shockS, this.#noShockS] = [this.#shockS + elapsedS, 0];
    this.#hadVf ||= this.#shockS + SLACK_S >= episode_s;
    const returned = this.#vfEnded && this.#unbrokenShockS + SLACK_S >= return_s && this.#recent.swingsBothWays();
    if (returned) this.#vfEnded = false;
    return returned;
  }
}

function emptyStep() {
  const signals = { newestMv: [], rawMv: [], cleanMv: [], artifactMv: [] };
  return { ...signals, errorsMv: [], pInterference: 0, pClipping: 0, interrupted: false };
}
