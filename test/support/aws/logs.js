// CloudWatch Logs: PutLogEvents, and the calls that make and describe groups and streams.
import { hasOnly, isList, matches, Rejection, ruleOf } from "./rules.js";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const EVENT_OVERHEAD = 26;

const must = ruleOf("InvalidParameterException");
const notFound = (what) => new Rejection("ResourceNotFoundException", `The specified log ${what} does not exist.`);
const exists = (what) => new Rejection("ResourceAlreadyExistsException", `The specified log ${what} already exists`);

const checkGroupName = (name) =>
  must(matches(name, /^(?!aws\/)[\w/.#-]{1,512}$/), "Value at 'logGroupName' failed to satisfy constraint");

function groupOf({ logGroupName, logStreamName }, { logGroups }) {
  checkGroupName(logGroupName);
  must(matches(logStreamName, /^[^:*]{1,512}$/), "Value at 'logStreamName' failed to satisfy constraint");
  if (!logGroups.has(logGroupName)) throw notFound("group");
  return logGroups.get(logGroupName);
}

function CreateLogGroup({ logGroupName, ...settings }, { logGroups }) {
  checkGroupName(logGroupName);
  if (logGroups.has(logGroupName)) throw exists("group");
  logGroups.set(logGroupName, Object.assign(new Set(), { settings }));
  return "";
}

function PutRetentionPolicy({ logGroupName, retentionInDays }, { logGroups }) {
  if (!logGroups.has(logGroupName)) throw notFound("group");
  logGroups.get(logGroupName).settings.retentionInDays = retentionInDays;
  return "";
}

function DescribeLogGroups({ logGroupNamePrefix, limit }, { logGroups }) {
  const names = [...logGroups.keys()].filter((name) => name.startsWith(logGroupNamePrefix)).sort();
  const describe = (logGroupName) => ({ logGroupName, ...logGroups.get(logGroupName).settings });
  return JSON.stringify({ logGroups: names.slice(0, limit).map(describe) });
}

function CreateLogStream(input, call) {
  const streams = groupOf(input, call);
  if (streams.has(input.logStreamName)) throw exists("stream");
  streams.add(input.logStreamName);
  return "";
}

function checkEvents(events) {
  must(isList(events, 1, 10_000), "logEvents must have 1 to 10,000 events");
  let bytes = 0;
  let latest = 0;
  for (const event of events) {
    const { message, timestamp } = event;
    must(hasOnly(event, "message", "timestamp"), "an unknown member in an event");
    must(typeof message === "string" && message !== "" && message.isWellFormed(), "a message is empty or ill-formed");
    must(Number.isSafeInteger(timestamp) && timestamp >= 0, "a timestamp is not a whole number from 0 up");
    must(timestamp >= latest, "Log events in a single PutLogEvents request must be in chronological order.");
    latest = timestamp;
    bytes += Buffer.byteLength(message) + EVENT_OVERHEAD;
  }
  must(bytes <= 1 << 20, "Upload too large");
}

function PutLogEvents(input, call) {
  const { logGroupName: group, logStreamName: stream, logEvents: events } = input;
  const { now, region, settings } = call;
  must(hasOnly(input, "logGroupName", "logStreamName", "logEvents"), "an unknown member");
  checkEvents(events);
  if (!groupOf(input, call).has(stream)) throw notFound("stream");

  const countBefore = (limit) => events.findLastIndex(({ timestamp }) => timestamp < limit) + 1;
  const tooOld = countBefore(now - 14 * DAY_MS);
  const expired = settings.retentionDays ? countBefore(now - settings.retentionDays * DAY_MS) : 0;
  const tooNew = countBefore(now + 2 * HOUR_MS + 1);
  const kept = events.slice(Math.max(tooOld, expired), tooNew);
  must(kept.length === 0 || kept.at(-1).timestamp - kept[0].timestamp <= DAY_MS, "the events span over 24 hours");
  call.accept(kept.map(({ message, timestamp }) => ({ group, stream, region, message, timestamp })));

  const rejected = {
    expiredLogEventEndIndex: expired || undefined,
    tooNewLogEventStartIndex: tooNew < events.length ? tooNew : undefined,
    tooOldLogEventEndIndex: tooOld || undefined,
  };
  const rejectedLogEventsInfo = kept.length < events.length ? rejected : undefined;
  return JSON.stringify({ nextSequenceToken: "4".repeat(56), rejectedLogEventsInfo });
}

export const logs = {
  name: "logs",
  target: "Logs_20140328",
  json: "1.1",
  operations: { CreateLogGroup, CreateLogStream, DescribeLogGroups, PutLogEvents, PutRetentionPolicy },
};
