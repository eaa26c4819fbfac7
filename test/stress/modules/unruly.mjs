// A module that does its worst on certain records. As a source it has no record to blame, so it does so at random.
import { execFileSync } from "node:child_process";

const HARMS = [
  () => process.exit(0),
  () => {
    for (const hoard = []; ; ) hoard.push(0.5);
  },
  () => {
    for (;;);
  },
  () => execFileSync(process.execPath, ["--eval", "setTimeout(() => {}, 8000)"]),
];
const ONE_IN = 1000;

export const isPoison = (number) => number % ONE_IN === ONE_IN / 10;

function handle(text) {
  const number = Number(text.split(" ")[1]);
  if (number % 97 === 0) console.log(`at ${number}`);
  if (isPoison(number)) HARMS[Math.floor(number / ONE_IN) % HARMS.length]();
}

const ROLES = {
  step: () => (record) => {
    handle(record.text);
    return record;
  },
  sink: () => ({
    async send(records) {
      if (Math.random() < 0.1) throw new Error("not this time");
      for (const record of records) handle(record);
    },
  }),
  async *source({ bookmark = 0 }) {
    for (let next = bookmark; ; await new Promise((resolve) => setTimeout(resolve, 50))) {
      if (Math.random() < 0.02) Promise.reject(new Error("nobody handles this"));
      if (Math.random() < 0.02) HARMS[Math.floor(Math.random() * HARMS.length)]();
      yield { records: Array.from({ length: 10 }, () => `${next++}`), bookmark: next };
    }
  },
};

export default ({ Role }, context) => ROLES[Role](context);
