// Checks advisor.js against one file of test vectors, whose format is in docs/advice.md.
//   node check_advisor.js < ../advisor_vectors/faults.csv
import { text } from "node:stream/consumers";
import { Advisor } from "./advisor.js";

const [heading, names = "", ...lines] = (await text(process.stdin)).trim().split(/\r?\n/);
const pairs = [...heading.matchAll(/(\w+)=(\S+)/g)].map(([, name, value]) => [name, Number(value)]);
const { format_version, rate_hz, lag, ...settings } = Object.fromEntries(pairs);
if (format_version !== 1 && format_version !== 2) {
  console.error("check_advisor.js: the input is not test vectors of format version 1 or 2");
  process.exit(2);
}

const advisor = new Advisor(rate_hz, lag, settings);
const columns = names.split(","), firstAnswer = columns.indexOf("rhythm");
let steps = 0, wrong = 0;
for (const cells of lines.map((line) => line.split(","))) {
  const given = Object.fromEntries(cells.map((cell, i) => [columns[i], Number(cell)]));
  advisor.push(given.ecg_mv, given.artifact_mv);
  if (cells.length === 2) continue;

  if (format_version === 2) advisor.appraise(given.error_mv, [given.p_interference, given.p_clipping]);
  if (given.interrupted) advisor.interrupt();
  const row = advisor.decide([given.p_shockable, given.p_organised, given.p_asystole], given.p_compressions);
  const answers = columns.slice(firstAnswer).map((name) => row[name]);
  const found = answers.map((answer) => (typeof answer === "boolean" ? Number(answer) : answer)).join();
  const expected = cells.slice(firstAnswer).join();
  steps++;
  if (found !== expected) {
    console.log(`at ${row.time_s.toFixed(3)} s: expected ${expected}, found ${found}`);
    wrong++;
  }
}
console.log(`${steps - wrong} of ${steps} steps match`);
process.exitCode = wrong > 0 || steps === 0 ? 1 : 0;
