// How rotation names a log's earlier generations, and which filters and neighbours go with them.

const day = (serial) => new Date(Date.UTC(2024, 1, 26 + serial)).toISOString().slice(0, 10);
const compactDay = (serial) => day(serial).replaceAll("-", "");

/**
 * `name` gets the live file's `base`, `stem` and `ext`, and the generation's `age` (1 is the newest), `serial` (which
 * counts up) and random `token`.
 *
 * - `shifts`: every rotation renames every generation.
 * - `dropsExt`: logs that differ only in their extension would collide.
 * - `vague`: a neighbour's name can look like a generation's. `anonymous`: the name says nothing at all.
 */
export const SCHEMES = {
  "numbers after the name": { shifts: true, name: ({ base, age }) => `${base}.${age}` },
  "numbers from zero": { shifts: true, name: ({ base, age }) => `${base}.${age - 1}` },
  "numbers before the extension": { shifts: true, name: ({ stem, ext, age }) => `${stem}.${age}${ext}` },
  "numbers that count up": { name: ({ base, serial }) => `${base}.${serial + 8}` },
  "dates after the name": { name: ({ base, serial }) => `${base}-${compactDay(serial)}` },
  "dates before the extension": { name: ({ stem, ext, serial }) => `${stem}-${day(serial)}.0${ext}` },
  "dates before the name": { name: ({ base, serial }) => `${compactDay(serial)}-${base}` },
  "dates with the day first": { name: ({ base, serial }) => `${base}.${day(serial).split("-").reverse().join("-")}` },
  "another extension": { dropsExt: true, name: ({ stem, serial }) => `${stem}_${`${serial}`.padStart(3, "0")}.bak` },
  "an archive folder": { shifts: true, name: ({ base, age }) => `archive/${base}.${age}` },
  "a folder for each day": { name: ({ base, serial }) => `${day(serial)}/${base}` },
  "random endings": { vague: true, name: ({ base, token }) => `${base}.${token}` },
  "random names": { vague: true, anonymous: true, name: ({ token }) => `${token}.old` },
};

const NAMESAKE = "../shop/site1.log";

/** No name that a scheme gives to a neighbour matches the filter. */
export const FILTERS = [
  {
    filter: "site1.log|api.log",
    ours: ["site1.log", "api.log"],
    neighbours: ["site2.log", "site10.log", "site1-error.log", "old-site1.log", "site1.err"],
  },
  { filter: "site1.log", ours: ["site1.log"], neighbours: ["site2.log", "site11.log", "site1.audit.log", NAMESAKE] },
  { filter: "*.log", ours: ["site1.log", "site2.log"], neighbours: ["site1.err", "site3.txt", NAMESAKE] },
  { filter: "site1*|api*", ours: ["site1.log", "api.log"], neighbours: ["site2.log", "old-site1.log"] },
  { filter: "*", ours: ["site1.log", "site2.log"], neighbours: [NAMESAKE] },
];
