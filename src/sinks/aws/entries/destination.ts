import type { Destination, Refusal } from "../../../contracts/destination.js";
import { BufferPool } from "../buffer-pool.js";
import type { AwsClient } from "../client.js";
import { AwsError, entryFailureKind, jsonMembers } from "../errors.js";
import type { Service } from "../services.js";
import { type EntryRequest, encodeEntries, type Packing } from "./encoder.js";
import { type PlainEntry, plainEntries } from "./plain.js";
import { Workspace } from "./workspace.js";

/** Far below what the services take. Larger requests cost no less for each byte, and dozens may be open at once. */
const REQUEST_BYTES = 1 << 20;
/** About as many full requests as a sink's ring can feed. Each costs half a MiB, in its body and its connection. */
const IN_FLIGHT = 80;

/** An operation that takes a list of entries, and answers for each. */
export interface EntryApi {
  service: Service;
  operation: string;
  /** Members of the reply: the list of results, the count of failures, and what a successful result has. */
  results: string;
  failedCount: string;
  receipt: string;
}

export interface EntryStream {
  api: EntryApi;
  /** Begins messages: `stream "web"`. */
  resource: string;
  packing: Packing;
  /** The same request as the input of the SDK's command. */
  inputOf(entries: PlainEntry[]): object;
  options: { BufferSize: number; BufferInterval: number; Transport: "fast" | "sdk" };
}

/** The first eight bytes of a member's name as it stands in JSON. */
const nameWord = (member: string) => Buffer.from(`"${member}`).readBigUInt64LE();
const ERROR_WORD = nameWord("ErrorCode");
const NO_REFUSALS: readonly Refusal[] = [];

/** What Kinesis and Firehose have in common. */
export function entryDestination(client: AwsClient, stream: EntryStream): Destination {
  const { BufferSize: records, BufferInterval, Transport } = stream.options;
  return {
    limits: {
      records,
      bytes: REQUEST_BYTES,
      recordOverhead: 1,
      intervalMs: BufferInterval * 1000,
      inFlight: IN_FLIGHT,
    },
    ...(Transport === "sdk" ? sdkTransport(client, stream) : fastTransport(client, stream)),
  };
}

type Transport<Request> = Pick<Destination<Request>, "encode" | "send">;

function sdkTransport(client: AwsClient, stream: EntryStream): Transport<PlainEntry[]> {
  return {
    encode: (records) => plainEntries(stream.packing, records),
    async send(entries, signal) {
      const command = { operation: stream.api.operation, input: stream.inputOf(entries), resource: stream.resource };
      const reply = await client.send<object>(command, signal);
      const request = { entries: entries.length, recordsOf: (entry: number) => entries[entry]!.records };
      return readRefusals(stream, request, { ...reply });
    },
  };
}

function fastTransport(client: AwsClient, stream: EntryStream): Transport<EntryRequest> {
  const { api, resource, packing } = stream;
  const space = new Workspace();
  const pool = new BufferPool();
  const receiptWord = nameWord(api.receipt);

  /** A receipt for every entry and no error: that needs no parsing. */
  function allTaken(reply: Buffer, entries: number): boolean {
    space.clear();
    const at = space.put(reply);
    return space.exports.occurrences(at, at + reply.length, receiptWord, ERROR_WORD) === entries;
  }

  return {
    encode: (records) => encodeEntries(space, pool, packing, records),
    async send(request, signal) {
      const { body, entries } = request;
      const read = (reply: Buffer) =>
        allTaken(reply, entries) ? NO_REFUSALS : readRefusals(stream, request, jsonMembers(reply));
      try {
        return await client.post({ operation: api.operation, body, resource }, signal, read);
      } finally {
        pool.give(body);
      }
    },
  };
}

function readRefusals(
  { api, resource }: EntryStream,
  request: Omit<EntryRequest, "body">,
  reply: Readonly<Record<string, unknown>>,
): Refusal[] {
  const { [api.results]: results, [api.failedCount]: failedCount } = reply;
  const unclear = () => new AwsError("retry", `${resource}: the reply does not account for every entry`);
  if (!Array.isArray(results) || results.length !== request.entries) throw unclear();

  const failures = results.flatMap((result, entry) =>
    result?.ErrorCode ? { entry, code: `${result.ErrorCode}` } : [],
  );
  // Some stand-ins for the services give no receipts. Only a count that agrees can then vouch for an entry.
  const vouchedFor =
    failedCount === failures.length || results.every((result) => result?.[api.receipt] || result?.ErrorCode);
  if (!vouchedFor) throw unclear();
  return failures
    .flatMap(({ entry, code }) => {
      const kind = entryFailureKind(api.service.prefix, code);
      const reason = `${resource}: ${code.slice(0, 80)}`;
      return request.recordsOf(entry).map((index) => ({ index, kind, reason }));
    })
    .sort((a, b) => a.index - b.index);
}
