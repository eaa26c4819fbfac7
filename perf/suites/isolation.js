import { Site } from "../../test/support/agent.js";
import { startEndpoint } from "../support/endpoint.js";
import { alternate, launch } from "../support/measure.js";
import { envFor, tailraceAt } from "../support/programs.js";
import { against, table } from "../support/report.js";
import { inputDir, KINESIS } from "../support/workloads.js";

/** One source, two sinks, default settings: how quickly is the healthy one served while the other is dead? */
export default async function isolation({ endpoint, lines, rounds }) {
  const other = await startEndpoint();
  const run = (down) => async () => {
    const site = new Site();
    const urls = { healthy: endpoint.url, other: other.url };
    const caFiles = { healthy: endpoint.caFile, other: other.caFile };
    site.configure({
      Sources: [site.source({ Directory: inputDir("plain", { count: lines }) })],
      Sinks: Object.keys(urls).map((Id) => ({ Id, ...KINESIS, ServiceURL: urls[Id], CABundle: caFiles[Id] })),
      Pipes: Object.keys(urls).map((SinkRef) => ({ SourceRef: "source", SinkRef })),
    });
    const expected = { workload: "plain", expected: lines };
    const healthy = await endpoint.expect(expected);
    let second = await other.expect({ ...expected, down });
    const agent = launch(tailraceAt(site, envFor(endpoint)));
    await agent.awaiting(healthy.complete);
    const { wall } = agent.usage();
    if (down) second = await other.expect(expected);
    await agent.awaiting(second.complete);
    await agent.end("SIGTERM");
    return { wall, arrived: (await other.tally()).records };
  };
  const { well, dead } = await alternate({ well: run(false), dead: run(true) }, rounds);
  other.close();
  const row = (name, { wall, arrived }) => ({
    "The other destination": name,
    "Healthy sink, s": wall.toFixed(2),
    Speed: against(`${((100 * well.wall) / wall).toFixed(0)}%`, wall <= well.wall * 2),
    "Other sink got, in the end": against(arrived, arrived === lines),
  });
  table([row("healthy", well), row("dead, then back", dead)]);
}
