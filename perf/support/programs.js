// How each contender is started. Each gets a fresh state, and checks the endpoint's certificate.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI, Site } from "../../test/support/agent.js";
import { tempDir } from "../../test/support/temp.js";
import { IIS_FIELDS } from "./lines.js";

export const envFor = ({ url, caFile }) => ({ AWS_ENDPOINT_URL: url, NODE_EXTRA_CA_CERTS: caFile });

export const tailraceAt = (site, env, flags = []) => ({
  command: process.execPath,
  args: [CLI, "run", "--config", site.configFile, "--state-dir", site.stateDir, ...flags],
  env,
});

export function tailrace({ source, pipe, sink }, dir, endpoint) {
  return tailraceAt(new Site().flow({ source: { Directory: dir, ...source }, pipe, sink }), envFor(endpoint));
}

export const baseline = (name, dir, endpoint, count) => ({
  command: process.execPath,
  args: [join(import.meta.dirname, `${name}.js`), join(dir, "0.log"), count],
  env: envFor(endpoint),
});

const section = (name, keys) =>
  `[${name}]\n${Object.entries(keys)
    .map(([key, value]) => `    ${key} ${value}\n`)
    .join("")}`;

const OUTPUTS = {
  KinesisStream: { Name: "kinesis_streams", stream: "bench" },
  KinesisFirehose: { Name: "kinesis_firehose", delivery_stream: "bench" },
  CloudWatchLogs: { Name: "cloudwatch_logs", log_group_name: "bench", log_stream_name: "bench" },
};

function parsers() {
  const columns = IIS_FIELDS.split(" ").map((name) => `(?<${name.replace(/\W/g, "_")}>[^ #]+)`);
  return (
    section("PARSER", { Name: "iis", Format: "regex", Regex: `^${columns.join(" ")}$` }) +
    section("PARSER", { Name: "json", Format: "json" })
  );
}

/** The same work, tuned: 1 MB buffers, two output workers, its position database on, parsing in the input. */
export function fluentBit({ kind, decorated, pipe, sink }, dir, endpoint) {
  const home = tempDir();
  const input = { Name: "tail", Path: join(dir, "*.log"), Read_from_Head: "On", DB: join(home, "positions.db") };
  // By default it drops what it reads from the page cache, and the next contender would have to read from disk.
  const buffers = { Buffer_Chunk_Size: "1M", Buffer_Max_Size: "1M", File_Cache_Advise: "Off" };
  // A header line stays unparsed, under the key "log".
  const dropsHeader = kind === "iis" ? section("FILTER", { Name: "grep", Match: "*", Exclude: "log ^#" }) : "";
  const output = { Match: "*", region: "us-east-1", endpoint: "localhost", port: endpoint.port, workers: 2 };
  const shape = decorated ? { time_key: "DT", time_key_format: "%Y-%m-%d %H:%M:%S" } : { log_key: "log" };
  const config = [
    section("SERVICE", { Flush: 1, Log_Level: "warn", Parsers_File: join(home, "parsers.conf") }),
    section("INPUT", { ...input, ...buffers, ...(decorated && { Parser: kind }) }),
    dropsHeader,
    pipe ? section("FILTER", { Name: "grep", Match: "*", Regex: `log ${pipe.FilterPattern.trim()}` }) : "",
    decorated ? section("FILTER", { Name: "record_modifier", Match: "*", Record: "ComputerName bench" }) : "",
    section("OUTPUT", { ...OUTPUTS[sink.SinkType], ...output, "tls.ca_file": endpoint.caFile, ...shape }),
  ];
  writeFileSync(join(home, "parsers.conf"), parsers());
  writeFileSync(join(home, "peer.conf"), config.join(""));
  return { command: process.env.FLUENT_BIT, args: ["-c", join(home, "peer.conf")] };
}
