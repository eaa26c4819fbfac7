// How each contender is started. Each gets a fresh state, and checks the endpoint's certificate.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI, Site } from "../../test/support/agent.js";
import { tempDir } from "../../test/support/temp.js";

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
    .flatMap(([key, values]) => [values].flat().map((value) => `    ${key} ${value}\n`))
    .join("")}`;

const OUTPUTS = {
  KinesisStream: { Name: "kinesis_streams", stream: "bench" },
  KinesisFirehose: { Name: "kinesis_firehose", delivery_stream: "bench" },
  CloudWatchLogs: { Name: "cloudwatch_logs", log_group_name: "bench", log_stream_name: "bench" },
};

/**
 * The same work, tuned: 1 MB buffers, two output workers, its position database on, parsing in the input. It flushes often, so
 * that the clock does not wait for its last records.
 */
export function fluentBit({ sink, peer = {} }, dir, endpoint) {
  const { parser, multiline, filters = [], output, tail, flush = 0.2 } = peer;
  const home = tempDir();
  const input = { Name: "tail", Path: join(dir, "*.log"), Read_from_Head: "On", DB: join(home, "positions.db") };
  // By default it drops what it reads from the page cache, and the next contender would have to read from disk.
  const buffers = { Buffer_Chunk_Size: "1M", Buffer_Max_Size: "1M", File_Cache_Advise: "Off" };
  const parsing = { ...(parser && { Parser: "own" }), ...(multiline && { "multiline.parser": "own" }) };
  const loopback = { endpoint: "localhost", port: endpoint.port, "tls.ca_file": endpoint.caFile };
  const common = { Match: "*", region: "us-east-1", workers: 2, ...loopback };
  const config = [
    section("SERVICE", { Flush: flush, Log_Level: "warn", Parsers_File: join(home, "parsers.conf") }),
    section("INPUT", { ...input, ...buffers, ...parsing, ...tail }),
    ...filters.map((filter) => section("FILTER", { ...filter, Match: "*" })),
    section("OUTPUT", { ...OUTPUTS[sink.SinkType], ...common, ...(output ?? { log_key: "log" }) }),
  ];
  const parsers = multiline
    ? section("MULTILINE_PARSER", { name: "own", ...multiline })
    : section("PARSER", { Name: "own", ...(parser ?? { Format: "json" }) });
  writeFileSync(join(home, "parsers.conf"), parsers);
  writeFileSync(join(home, "peer.conf"), config.join(""));
  // Its flush timer now and then cuts a multi-line record in two.
  return { command: process.env.FLUENT_BIT, args: ["-c", join(home, "peer.conf")], spareRecords: multiline ? 100 : 0 };
}
