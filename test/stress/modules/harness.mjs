// Runs in the agent, between it and the module under test. The agent carries only numbered records, which can be
// audited; the module gets and gives its own.
import { pathToFileURL } from "node:url";
import { recordFor } from "../records.js";

function fieldsOf(text) {
  try {
    return text.startsWith("{") ? JSON.parse(text) : { Message: text };
  } catch {
    return { Message: text };
  }
}

export default async function ({ Role, File, Own, Lines, Url, Name }, context) {
  const setUp = async (given) => (await import(pathToFileURL(File))).default(Own, given);
  const standIn = (text) => (Lines ? Lines[Number(text.split(" ")[1]) % Lines.length] : text);

  if (Role === "step") {
    const step = await setUp(context);
    return (record) => {
      const text = standIn(record.text);
      const result = step({ text, fields: fieldsOf(text), time: record.time });
      // What is no record at all is the agent's to refuse.
      return result === null || typeof result?.text === "string" ? record : result;
    };
  }
  if (Role === "source") {
    let { count = 0, own } = context.bookmark ?? {};
    const batches = await setUp({ ...context, bookmark: own });
    return (async function* () {
      for await (const { records, bookmark = own } of batches) {
        own = bookmark;
        yield { records: records.map(() => recordFor(Name, count++)), bookmark: { count, own } };
      }
    })();
  }
  const sink = File ? await setUp(context) : { send() {} };
  return {
    async send(records, request) {
      await sink.send(records.map(standIn), request);
      const response = await fetch(Url, { method: "POST", body: JSON.stringify(records), signal: request.signal });
      if (!response.ok) throw new Error("the destination is down");
    },
    close: () => sink.close?.(),
  };
}
